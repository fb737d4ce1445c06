"""Sparkplug B records as (MQTT topic, payload), written by the pysparkplug library."""

from dataclasses import replace

from pysparkplug import DataType, DBirth, DData, Metric
from pysparkplug._protobuf import Payload

from fqn_worker.decode import make_decoder
from fqn_worker.settings import InputSettings
from fqn_worker.state.aliases import Aliases

START = 1_767_607_200_000  # 2026-01-05T10:00:00Z


def metric(name, value, datatype=DataType.DOUBLE, timestamp=None, **more):
    return Metric(timestamp=timestamp, name=name, datatype=datatype, value=value, **more)


def topic(source, kind):
    """`source` is GROUP/NODE, or GROUP/NODE/DEVICE."""
    group, *rest = source.split("/")
    return "/".join(["spBv1.0", group, "ND"[len(rest) - 1] + kind, *rest]).encode()


def birth(source, *metrics, at=START):
    payload = DBirth(timestamp=at, seq=0, metrics=metrics).encode(include_dtypes=True)
    return topic(source, "BIRTH"), payload


def data(source, *metrics, at=START):
    """With no types, as the specification asks."""
    return topic(source, "DATA"), DData(timestamp=at, seq=1, metrics=metrics).encode()


def numbering(source, names, at=START):
    """A birth whose metrics have no values yet, and aliases from 1."""
    declared = (metric(name, None, alias=alias) for alias, name in enumerate(names, 1))
    return birth(source, *declared, at=at)


def aliased(source, values, at=START):
    return data(source, *(metric(None, v, alias=alias) for alias, v in enumerate(values, 1)), at=at)


def explained(records):
    """With the births that these records themselves declare."""
    messages = make_decoder(InputSettings(format="sparkplug")).messages(records)
    aliases = Aliases(max_sensors=1, max_bytes=2**20, ttl_seconds=0)
    times = records.timestamps
    births, _ = aliases.learn(messages, records.offsets, times, times)
    return replace(records, births=births)


def _with_template():
    payload = Payload(timestamp=START)
    pump = payload.metrics.add(name="Pump", alias=1, datatype=19).template_value
    member = pump.metrics.add(name="Speed", datatype=2, int_value=65_531)
    member.properties.keys.append("Quality")
    member.properties.values.add(type=3, int_value=192)
    return topic("g/e/d", "BIRTH"), payload.SerializeToString()


WITH_TEMPLATE = _with_template()
_SEEDS = [
    WITH_TEMPLATE,
    birth("g/e", metric("a", -5, DataType.INT8, alias=1), metric("b", "x", DataType.STRING)),
    aliased("g/e/d", [1.5]),
]
SEEDS = [*(payload for _, payload in _SEEDS), *map(b"\n".join, _SEEDS)]
