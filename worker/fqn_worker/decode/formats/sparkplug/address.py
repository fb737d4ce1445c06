"""Who sent a record, and what kind it is: all that is known without parsing its payload."""

from functools import lru_cache
from typing import NamedTuple

from fqn_worker.datatypes.births import Sender
from fqn_worker.datatypes.records import Records

_NAMESPACE = b"spBv1.0/"
LONGEST_TOPIC = 1024
_NODE_KINDS = {b"NBIRTH", b"NDATA", b"NDEATH", b"NCMD"}
_DEVICE_KINDS = {b"DBIRTH", b"DDATA", b"DDEATH", b"DCMD"}


class Address(NamedTuple):
    """The parts of an MQTT topic: spBv1.0/GROUP/KIND/NODE, and /DEVICE if it is a device's."""

    group: bytes
    kind: bytes
    node: bytes
    device: bytes = b""

    @property
    def edge_node(self) -> bytes:
        return b"%b/%b" % (self.group, self.node)

    @property
    def sender(self) -> Sender:
        return self.edge_node, self.device

    @property
    def source(self) -> bytes:
        return b"%b/%b" % (self.edge_node, self.device) if self.device else self.edge_node

    @property
    def is_birth(self) -> bool:
        return self.kind.endswith(b"BIRTH")

    @property
    def is_data(self) -> bool:
        return self.kind.endswith(b"DATA")

    @property
    def has_values(self) -> bool:
        return self.kind.endswith((b"BIRTH", b"DATA"))


_HOST_STATE = Address(b"", b"STATE", b"")


def address_of(records: Records, position: int) -> Address | None:
    return address_in(topic_of(records, position))


def topic_of(records: Records, position: int) -> bytes | None:
    """The key, or else the first header that holds a topic, whatever its name."""
    if address_in(key := records.keys[position]):
        return key
    return next((text for _, text in records.headers(position) if address_in(text)), None)


def address_in(text: bytes | None) -> Address | None:
    return _parse(text) if text and len(text) <= LONGEST_TOPIC else None


@lru_cache(maxsize=8192)
def _parse(text: bytes) -> Address | None:
    """A broker's mount point may come first, and Connect's converters add quotes or framing."""
    before, found, topic = text.partition(_NAMESPACE)
    if (topic if found else text).startswith(b"STATE/"):
        return _HOST_STATE if topic.count(b"/") < 2 else _of_edge(topic)
    return _of_edge(topic.partition(b'"')[0] if before.endswith(b'"') else topic)


def _of_edge(topic: bytes) -> Address | None:
    parts = topic.split(b"/")
    kinds = {3: _NODE_KINDS, 4: _DEVICE_KINDS}.get(len(parts))
    return Address(*parts) if kinds and parts[1] in kinds and all(parts) else None
