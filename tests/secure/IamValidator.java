import java.io.IOException;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;

/** Stands in for MSK: admits a token until it expires, as the user that its access key names.
 *  It writes each one to a file, and the test checks the signatures. */
public class IamValidator implements AuthenticateCallbackHandler {
    private static final DateTimeFormatter SIGNED = DateTimeFormatter.ofPattern("yyyyMMdd'T'HHmmssX");

    record Token(String value, String principalName, long lifetimeMs, Set<String> scope, Long startTimeMs)
            implements OAuthBearerToken {}

    @Override
    public void handle(Callback[] callbacks) throws IOException, UnsupportedCallbackException {
        for (Callback callback : callbacks) {
            if (!(callback instanceof OAuthBearerValidatorCallback asked)) {
                throw new UnsupportedCallbackException(callback);
            }
            String url = new String(Base64.getUrlDecoder().decode(asked.tokenValue()), StandardCharsets.UTF_8);
            Map<String, String> query = new HashMap<>();
            for (String pair : url.substring(url.indexOf('?') + 1).split("&")) {
                String[] parts = pair.split("=", 2);
                query.put(parts[0], URLDecoder.decode(parts[1], StandardCharsets.UTF_8));
            }
            long signed = SIGNED.parse(query.get("X-Amz-Date"), Instant::from).toEpochMilli();
            long expires = signed + 1000 * Long.parseLong(query.get("X-Amz-Expires"));
            String user = query.get("X-Amz-Credential").split("/")[0];
            if (expires <= System.currentTimeMillis() || user.equals("STRANGER")) {
                asked.error("Access denied", null, null);
            } else {
                Files.writeString(Path.of(System.getProperty("iam.tokens")), asked.tokenValue() + "\n",
                        StandardOpenOption.CREATE, StandardOpenOption.APPEND);
                asked.token(new Token(asked.tokenValue(), user, expires, Set.of(), signed));
            }
        }
    }

    @Override
    public void configure(Map<String, ?> configs, String mechanism, List<AppConfigurationEntry> entries) {}

    @Override
    public void close() {}
}
