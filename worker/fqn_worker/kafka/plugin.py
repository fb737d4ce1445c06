"""Whether C can call the Kafka clients directly, and the property that lets it."""

import logging
from functools import cache

from confluent_kafka import KafkaException, Producer, cimpl

from fqn_worker.binding.client import PLUGIN, Handle, bind

PROPERTY = "plugin.library.paths"

log = logging.getLogger(__name__)


def with_plugin(given: str | None) -> str:
    return f"{given};{PLUGIN}" if given else PLUGIN


@cache
def can_bind() -> bool:
    """Says once why not."""
    if reason := _obstacle():
        log.warning(
            "cannot call librdkafka from C (%s); using consume() and produce(), "
            "which take two to three times the CPU",
            reason,
        )
    return not reason


def _obstacle() -> str | None:
    if missing := bind(getattr(cimpl, "__file__", "")):
        return f"cannot find {missing}"
    try:
        Producer({PROPERTY: PLUGIN, "log_level": 0})  # With no brokers, it connects to nothing.
    except KafkaException as failure:
        return str(failure.args[0].str())
    return None if Handle.of_last_client() else "it does not tell plugins of its clients"
