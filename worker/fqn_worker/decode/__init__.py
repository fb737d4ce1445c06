"""Turns Kafka records into readings, gaps and dead letters."""

from fqn_worker.decode.decoder import Decoder
from fqn_worker.decode.failures import Unavailable
from fqn_worker.decode.formats import make_decoder
from fqn_worker.decode.names import KEYLESS

__all__ = ["KEYLESS", "Decoder", "Unavailable", "make_decoder"]
