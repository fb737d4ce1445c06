"""Turns Kafka's errors into messages that name the cause and what to do."""

from collections.abc import Mapping

from confluent_kafka import KafkaError

from fqn_worker.errors import FqnError

_DENIED = {
    KafkaError.TOPIC_AUTHORIZATION_FAILED: "topic",
    KafkaError.GROUP_AUTHORIZATION_FAILED: "group",
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED: "transactional id",
    KafkaError.CLUSTER_AUTHORIZATION_FAILED: "cluster",
}
_LASTING = {
    KafkaError.POLICY_VIOLATION,
    KafkaError.INVALID_CONFIG,
    KafkaError.INVALID_REPLICATION_FACTOR,
    KafkaError.INVALID_PARTITIONS,
    KafkaError.INVALID_SESSION_TIMEOUT,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError.INVALID_GROUP_ID,
    KafkaError.INCONSISTENT_GROUP_PROTOCOL,
    KafkaError.TOPIC_EXCEPTION,
    KafkaError.UNSUPPORTED_VERSION,
    KafkaError._UNSUPPORTED_FEATURE,
}


def raise_if_lasting(error: KafkaError, doing: str) -> None:
    """Stop the worker if no retry can help. `doing` reads like "read topic 'x'"."""
    if resource := _DENIED.get(error.code()):
        raise FqnError(f"not allowed to {doing}: a {resource} ACL is missing ({error.str()})")
    if error.code() in _LASTING:
        raise FqnError(f"cannot {doing}: {error.str()}")


def raise_if_rejected(errors: Mapping[int, KafkaError], brokers: str) -> None:
    """Stop the worker if the broker has answered, and one side has refused the other."""
    if error := errors.get(KafkaError._AUTHENTICATION):
        raise FqnError(f"{brokers} refused the SASL user name or password: {error.str()}")
    if error := errors.get(KafkaError._SSL):
        raise FqnError(f"the TLS handshake with {brokers} failed: {error.str()}")


def unreachable(errors: Mapping[int, KafkaError], brokers: str, seconds: float) -> FqnError:
    causes = [error for code, error in errors.items() if code != KafkaError._ALL_BROKERS_DOWN]
    cause = causes[-1].str() if causes else "no answer"
    return FqnError(f"cannot reach a Kafka broker at {brokers} within {seconds:g} s: {cause}")
