"""Turns Kafka's errors into messages that name the cause and what to do.

Each message ends with the client's own words, which are what a search or a broker's log will match.
"""

from collections.abc import Collection, Mapping

from confluent_kafka import KafkaError
from confluent_kafka.admin import AclOperation

from fqn_worker.errors import FqnError

_DENIED = {
    KafkaError.GROUP_AUTHORIZATION_FAILED: "Read on the group",
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED: (
        "Write on the transactional ids that start with the group's name and a colon"
    ),
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: "the ACL for it on the cluster",
}
_DENIED_ON_TOPIC = {
    "create": "Create on the topic",
    "add partitions": "Alter on the topic",
    "describe the configuration": "DescribeConfigs on the topic",
    "read and write": "Read and Write on the topic",
    "read": "Read on the topic",
    "join": "Read on the input topic",
    "write": "Write on the topic",
    "commit": "Write on the output, alert, dead-letter and state topics, and Read on the input",
    "": "Describe on the topic",
}
"""Kafka does not say which operation it denied, so that goes by how `doing` starts."""

_DECLINED = {
    KafkaError.POLICY_VIOLATION,
    KafkaError.INVALID_CONFIG,
    KafkaError.UNSUPPORTED_VERSION,
    KafkaError._UNSUPPORTED_FEATURE,
}
_LASTING = {
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.INVALID_PARTITIONS,
    KafkaError.INVALID_SESSION_TIMEOUT,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError.INVALID_GROUP_ID,
    KafkaError.INCONSISTENT_GROUP_PROTOCOL,
    KafkaError.TOPIC_EXCEPTION,
}

# These go by the client's words. Under TLS 1.3 a refused certificate even has the error code of a
# lost connection, because the alert comes after the handshake.
_REJECTIONS = {
    "certificate verify failed": (
        "the TLS certificate of {} is not trusted: set ssl.ca.location to the authority that "
        "signed it, and check that it is in date and names this host"
    ),
    **dict.fromkeys(
        ("alert bad certificate", "alert certificate", "alert unknown ca"),
        "{} refused the worker's TLS certificate: set ssl.certificate.location and "
        "ssl.key.location to one that is in date and signed by an authority that the broker trusts",
    ),
    "Access denied": "{} refused the worker's IAM identity: allow it kafka-cluster:Connect",
    "Unsupported SASL mechanism": "{} does not offer this SASL mechanism: change sasl.mechanism",
    "not valid in current SASL state": "{} does not use SASL: change security.protocol or the port",
}
_CUT_SHORT = ("transport failure", "Timed out", "Disconnected")
_NO_TOKEN = "Failed to acquire SASL OAUTHBEARER token"
_TOKEN_REFUSALS = ("invalid_client", "unauthorized_client", "invalid_grant", "invalid_scope")
"""Error codes of RFC 6749. The client passes on the endpoint's answer, but not its status."""

_UNREADABLE = (KafkaError._BAD_COMPRESSION, KafkaError._BAD_MSG, KafkaError._NOT_IMPLEMENTED)

_PROPERTY_ADVICE = {
    "ssl.ca.location failed": "ssl.ca.location must be a readable PEM file of certificates",
    "ssl.certificate.location failed": "ssl.certificate.location must be a readable PEM file",
    "ssl.key.location failed": (
        "ssl.key.location must be the certificate's readable PEM key, "
        "with the right ssl.key.password if it is encrypted"
    ),
    "SASL mechanism GSSAPI": (
        "set sasl.mechanism to PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER"
    ),
}


class Refused(FqnError):
    """The worker's credentials are not accepted, or it does not trust the broker's."""


class Denied(FqnError):
    """An ACL is missing."""


class Declined(FqnError):
    """The brokers will not serve a request as it is, whoever asks. Managed ones do that."""


def raise_if_lasting(error: KafkaError, doing: str) -> None:
    """Stop the worker if no retry can help. `doing` reads like "read topic 'x'"."""
    if error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
        raise Denied(f"{_missing_acl(doing, _topic_acl(doing))} ({error.str()})")
    if acl := _DENIED.get(error.code()):
        raise Denied(f"{_missing_acl(doing, acl)} ({error.str()})")
    if error.code() in _DECLINED:
        raise Declined(f"cannot {doing}: {error.str()}")
    if error.code() in _LASTING:
        raise FqnError(f"cannot {doing}: {error.str()}")


def raise_unless_allowed(topic: str, uses: str, allowed: Collection[AclOperation] | None) -> None:
    """Stop the worker now if it may not "read", "write" or "read and write" the topic.

    Otherwise it would find out at its first outlier, or at its first restore.
    """
    for use in uses.split(" and "):
        if not allows(use, allowed):
            raise Denied(_missing_acl(f"{use} topic {topic!r}", _topic_acl(use)))


def allows(use: str, allowed: Collection[object] | None) -> bool:
    """A broker that lists no operations is trusted to allow them."""
    return not allowed or AclOperation.ALL in allowed or AclOperation[use.upper()] in allowed


def raise_if_unreadable(error: KafkaError, doing: str, offset: int) -> None:
    """Stop the worker at a batch that the client would skip: its records would be lost unseen."""
    if error.fatal() or error.code() in _UNREADABLE:
        too_large = error.code() == KafkaError._BAD_COMPRESSION
        advice = "; unless it is damaged, it unpacks to over a third of receive.message.max.bytes"
        advice += ": raise that with -X"
        raise FqnError(
            f"cannot {doing}: the batch at offset {offset} is unreadable"
            f"{advice if too_large else ''} ({error.str()})"
        )


def raise_without_token_source(properties: Mapping[str, str]) -> None:
    """The client would wait for a token in silence."""
    given = {name: value.lower() for name, value in properties.items()}
    if (
        given.get("security.protocol", "").startswith("sasl")
        and given.get("sasl.mechanism", given.get("sasl.mechanisms")) == "oauthbearer"
        and given.get("sasl.oauthbearer.method") != "oidc"
        and given.get("enable.sasl.oauthbearer.unsecure.jwt", "false") in ("false", "f", "0")
    ):
        raise FqnError(
            "sasl.mechanism is OAUTHBEARER, but nothing supplies a token: set "
            "sasl.oauthbearer.method=oidc, with sasl.oauthbearer.token.endpoint.url and the "
            "client's id and secret; for Amazon MSK, set msk_iam_region"
        )


def refusal(errors: Mapping[int, KafkaError], brokers: str) -> Refused | None:
    """If the broker has answered, and one side has refused the other."""
    for code, error in errors.items():
        said = error.str()
        if _NO_TOKEN in said:
            if any(words in said for words in _TOKEN_REFUSALS):
                return Refused(
                    "the token endpoint refused the worker: check sasl.oauthbearer.client.id, "
                    f"its secret and its scope ({said})"
                )
            continue  # The endpoint may be down, and the broker has seen nothing yet.
        for words, meaning in _REJECTIONS.items():
            if words in said:
                return Refused(f"{meaning.format(brokers)} ({said})")
        if any(words in said for words in _CUT_SHORT):
            continue  # A broker that goes down in the middle of a handshake has refused nothing.
        if code == KafkaError._AUTHENTICATION:
            what = "OAUTHBEARER token" if "_token" in said else "SASL user name or password"
            return Refused(f"{brokers} refused the {what} ({said})")
        if code == KafkaError._SSL:
            return Refused(f"the TLS handshake with {brokers} failed: {said}")
    return None


def unreachable(
    errors: Mapping[int, KafkaError], brokers: str, seconds: float, properties: Mapping[str, str]
) -> FqnError:
    causes = [e.str() for code, e in errors.items() if code != KafkaError._ALL_BROKERS_DOWN]
    no_token = [said for said in causes if _NO_TOKEN in said]
    # While the client retries the endpoint it reports nothing, and tries no broker.
    if no_token or (not errors and properties.get("sasl.oauthbearer.method") == "oidc"):
        cause = no_token[0] if no_token else f"it gives none, or {brokers} does not answer"
        return FqnError(
            f"cannot get a token from sasl.oauthbearer.token.endpoint.url within {seconds:g} s: "
            f"{cause}"
        )
    # A listener that wants TLS or SASL just hangs up, and the client reports no error for that.
    silence = "no answer; if this port needs TLS or SASL, set security.protocol"
    cause = causes[-1] if causes else silence
    return FqnError(f"cannot reach a Kafka broker at {brokers} within {seconds:g} s: {cause}")


def bad_property(error: KafkaError) -> FqnError:
    """Why a client could not be made."""
    said = error.str()
    for words, advice in _PROPERTY_ADVICE.items():
        if words in said:
            return FqnError(f"bad Kafka property: {advice} ({said})")
    return FqnError(f"bad Kafka property: {said}")


def concerns_tls_files(error: KafkaError) -> bool:
    """Whether a client could not be made because of what is in a certificate or key file."""
    return ".location failed" in error.str() or "key check failed" in error.str()


def _topic_acl(doing: str) -> str:
    return next(acl for start, acl in _DENIED_ON_TOPIC.items() if doing.startswith(start))


def _missing_acl(doing: str, acl: str) -> str:
    return f"not allowed to {doing}: an ACL is missing; grant {acl}"
