"""As much of Kafka's wire protocol as a proxy needs: frames, request headers and their names."""

import json
import os
import re
import struct
import zipfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from fqn_worker.kafka.ownership import ROUTING
from tests.support.broker_jars import class_path

_RETRIABLE_ERRORS = {
    "NOT_LEADER_OR_FOLLOWER": ("Produce", "Fetch", "ListOffsets", "OffsetForLeaderEpoch"),
    "LEADER_NOT_AVAILABLE": ("Metadata",),
    "COORDINATOR_NOT_AVAILABLE": ("FindCoordinator",),
    "NOT_CONTROLLER": ("CreateTopics", "CreatePartitions"),
    "COORDINATOR_LOAD_IN_PROGRESS": (
        *("InitProducerId", "AddPartitionsToTxn", "OffsetFetch", "JoinGroup", "DescribeGroups"),
    ),
    "NOT_COORDINATOR": (
        *("AddOffsetsToTxn", "TxnOffsetCommit", "EndTxn", "OffsetCommit", "SyncGroup"),
        *("Heartbeat", "LeaveGroup", "ConsumerGroupHeartbeat", "ConsumerGroupDescribe"),
    ),
}


@dataclass(frozen=True)
class Request:
    client: str
    name: str
    """As Kafka spells it: EndTxn, ListOffsets."""
    version: int
    data: bytes = field(repr=False)
    """The header and the body, without the size that precedes them."""

    @classmethod
    def parse(cls, data):
        key, version, _, length = struct.unpack_from(">hhih", data)
        client = data[10 : 10 + max(length, 0)].decode().removesuffix(ROUTING)
        return cls(client, request_names()[key], version, data)

    def mentions(self, text):
        """Such as a group, or a topic in a request that does not go by topic ids, as Fetch does."""
        return text.encode() in self.data


@cache
def request_names():
    """By API key, from the message definitions in Kafka's client jar."""
    jars = map(Path, class_path().split(os.pathsep))
    (clients,) = (jar for jar in jars if jar.name.startswith("kafka-clients-"))
    with zipfile.ZipFile(clients) as jar:
        paths = [p for p in jar.namelist() if re.fullmatch(r"common/message/\w+Request\.json", p)]
        texts = [re.sub(r"(?m)^\s*//.*", "", jar.read(path).decode()) for path in paths]
    return {s["apiKey"]: s["name"].removesuffix("Request") for s in map(json.loads, texts)}


def retriable_error(name):
    """One that a broker gives to this request while a leader or a coordinator moves."""
    listed = (error for error, names in _RETRIABLE_ERRORS.items() if name in names)
    return next(listed, "REQUEST_TIMED_OUT")


def read_frame(connection):
    return _read(connection, int.from_bytes(_read(connection, 4)))


def write_frame(connection, data):
    connection.sendall(len(data).to_bytes(4) + data)


def _read(connection, size):
    parts = []
    while size:
        if not (part := connection.recv(min(size, 1 << 20))):
            raise ConnectionResetError("the peer closed the connection")
        parts.append(part)
        size -= len(part)
    return b"".join(parts)
