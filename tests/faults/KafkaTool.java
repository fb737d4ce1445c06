import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.util.*;
import java.util.concurrent.TimeUnit;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewPartitionReassignment;
import org.apache.kafka.common.ElectionType;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.protocol.ByteBufferAccessor;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.requests.*;

/**
 * What the tests need from Kafka's own classes. Each line of input is a command and its arguments,
 * and gets one line in answer: "ok RESULT" or "failed REASON". Bytes are in hexadecimal.
 */
public class KafkaTool {
    private static final HexFormat HEX = HexFormat.of();

    public static void main(String[] arguments) throws Exception {
        var input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            try {
                System.out.println("ok " + run(line.split(" ")));
            } catch (Exception failure) {
                System.out.println("failed " + failure.toString().replace('\n', ' '));
            }
        }
    }

    private static String run(String[] words) throws Exception {
        return switch (words[0]) {
            case "ping" -> "";
            case "error-response" -> errorResponse(
                    Errors.valueOf(words[1]),
                    bytes(words[2]),
                    words.length > 3 ? bytes(words[3]) : null);
            case "errors" -> errors(bytes(words[1]), bytes(words[2]));
            case "reassign" -> reassign(words[1], Arrays.copyOfRange(words, 2, words.length));
            case "elect-preferred" -> electPreferred(words[1]);
            default -> throw new IllegalArgumentException("no such command: " + words[0]);
        };
    }

    private static String errorResponse(Errors error, ByteBuffer request, ByteBuffer realResponse) {
        var header = RequestHeader.parse(request);
        var body = AbstractRequest.parseRequest(
                header.apiKey(), header.apiVersion(), new ByteBufferAccessor(request)).request;
        AbstractResponse response;
        if (body instanceof MetadataRequest) {
            var real = (MetadataResponse) AbstractResponse.parseResponse(realResponse, header);
            response = failTopics(real, error);
        } else if (body instanceof FetchRequest fetch) {
            response = failPartitions(fetch, error);
        } else {
            response = body.getErrorResponse(0, error.exception());
        }
        var responseHeader = header.toResponseHeader();
        var buffer = RequestUtils.serialize(
                responseHeader.data(), responseHeader.headerVersion(),
                response.data(), header.apiVersion());
        var serialized = new byte[buffer.remaining()];
        buffer.get(serialized);
        return HEX.formatHex(serialized);
    }

    /** The stock error response lists no brokers, as no broker does that merely lacks a topic. */
    private static AbstractResponse failTopics(MetadataResponse response, Errors error) {
        for (var topic : response.data().topics()) {
            topic.setErrorCode(error.code()).setPartitions(List.of());
        }
        return response;
    }

    /** The stock error response fails the fetch session, and names no partition. */
    private static AbstractResponse failPartitions(FetchRequest request, Errors error) {
        var data = new FetchResponseData();
        for (var topic : request.data().topics()) {
            var failed = new FetchResponseData.FetchableTopicResponse();
            failed.setTopic(topic.topic()).setTopicId(topic.topicId());
            for (var partition : topic.partitions()) {
                int number = partition.partition();
                failed.partitions().add(FetchResponse.partitionResponse(number, error));
            }
            data.responses().add(failed);
        }
        return FetchResponse.of(data);
    }

    private static String errors(ByteBuffer request, ByteBuffer response) {
        var parsed = AbstractResponse.parseResponse(response, RequestHeader.parse(request));
        var errors = parsed.errorCounts().keySet().stream().filter(error -> error != Errors.NONE);
        return String.join(" ", errors.map(Errors::name).toList());
    }

    /** Each move is TOPIC:PARTITION:BROKER,BROKER,... */
    private static String reassign(String brokers, String[] moves) throws Exception {
        var plan = new HashMap<TopicPartition, Optional<NewPartitionReassignment>>();
        for (var move : moves) {
            var parts = move.split(":");
            var replicas = Arrays.stream(parts[2].split(",")).map(Integer::valueOf).toList();
            var partition = new TopicPartition(parts[0], Integer.parseInt(parts[1]));
            plan.put(partition, Optional.of(new NewPartitionReassignment(replicas)));
        }
        try (var admin = connect(brokers)) {
            admin.alterPartitionReassignments(plan).all().get(60, TimeUnit.SECONDS);
        }
        return "";
    }

    private static String electPreferred(String brokers) throws Exception {
        try (var admin = connect(brokers)) {
            admin.electLeaders(ElectionType.PREFERRED, null).partitions().get(60, TimeUnit.SECONDS);
        }
        return "";
    }

    private static Admin connect(String brokers) {
        return Admin.create(Map.<String, Object>of("bootstrap.servers", brokers));
    }

    private static ByteBuffer bytes(String hex) {
        return ByteBuffer.wrap(HEX.parseHex(hex));
    }
}
