import random
import sys

import pytest
from confluent_kafka import KafkaError, Message

from fqn_worker.binding._messages import columns
from fqn_worker.kafka.messages import split


class Wrapped:
    """A message whose methods are not C code."""

    def __init__(self, message):
        self._message = message

    def __getattr__(self, name):
        return lambda: getattr(self._message, name)()


def mixed(chance, count):
    messages, topic, partition = [], "a", 0
    for offset in range(2**40, 2**40 + count):
        if chance.random() < 0.3:
            topic, partition = chance.choice(["a", "ab"]), chance.choice([0, 1, 1000])
        message = Message(
            topic="".join(topic),
            partition=partition,
            offset=offset,
            key=chance.choice([None, b"", b"k%d" % offset]),
            value=chance.choice([None, b"v%d" % offset]),
            headers=[("h", b"%d" % offset)],
            timestamp=(1, chance.choice([-1, 0, 2**62 + offset])),
            error=KafkaError(KafkaError._PARTITION_EOF) if chance.random() < 0.1 else None,
        )
        messages.append(Wrapped(message) if chance.random() < 0.1 else message)
    return messages


@pytest.mark.parametrize("count", [0, 1, 2, 50, 500])
@pytest.mark.parametrize("seed", range(5))
def test_columns_hold_what_the_messages_methods_return(seed, count):
    messages, wanted = mixed(random.Random(seed), count), {}
    for m in messages:
        if not m.error():
            row = m.key(), m.value(), m.offset(), m.timestamp()[1], m.headers()
            wanted.setdefault((m.topic(), m.partition()), []).append(row)
    records, notices = split(messages)
    assert notices == [message for message in messages if message.error()]
    assert records.keys() == wanted.keys()
    for partition, r in records.items():
        fields = r.keys, r.values, r.offsets.tolist(), r.timestamps.tolist()
        assert list(zip(*fields, map(r.headers, range(len(r))), strict=True)) == wanted[partition]


def test_no_reference_is_leaked_or_lost_even_on_failure():
    topic, key, value = "".join("topic"), bytes(10), bytes(20)
    message = Message(topic=topic, partition=0, offset=1, key=key, value=value, timestamp=(1, 5))
    watched = (message, topic, key, value)
    before = list(map(sys.getrefcount, watched))
    assert columns([message] * 5)[3] == [0]
    with pytest.raises(AttributeError):
        columns([message, message, object()])
    with pytest.raises(TypeError, match="must be a list"):
        columns((message,))
    assert list(map(sys.getrefcount, watched)) == before
