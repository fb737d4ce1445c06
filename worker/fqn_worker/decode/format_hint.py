"""Guesses at a record's format, for the log alone. Decoding never guesses."""

import re

from fqn_worker.text import show

_SIGNATURES = [
    (re.compile(pattern, re.DOTALL), formats, text)
    for pattern, formats, text in (
        (rb'\s*\[\s*\{[^}]*"(?:bn|bt|n)"\s*:', ("senml",), "SenML (format senml)"),
        (rb"\s*[\[{]", ("json",), "JSON (format json)"),
        (rb"\s*[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?\s*\Z", ("number",), "a number (format number)"),
        (rb"\w(?>(?:[^\s\\]|\\.)*) [^\s=]+=\S", ("influx",), "line protocol (format influx)"),
        (rb"\x00\x00...\s*\{\s*\"", ("json-schema",), "registry JSON (format json-schema)"),
        (
            rb"\x00.{7}\Z",
            ("double", "avro", "protobuf"),
            "a double or a registry record (format double, avro or protobuf)",
        ),
        (rb"\x00.{5}", ("avro", "protobuf"), "a registry record (format avro or protobuf)"),
        (rb"\x1f\x8b\x08", (), "gzip, which the producer must undo"),
        (rb"Obj\x01", (), "an Avro container file, which is not a record format"),
        (rb"\xff\xfe|\xfe\xff", (), "UTF-16, where UTF-8 is needed"),
        (rb"[\x20-\x7e\s]+\Z", (), None),
        (rb".{8}\Z", ("double",), "a big-endian double (format double)"),
    )
]


def format_hint(payload: bytes, configured: str) -> str | None:
    """What a payload looks like, unless that is the format it has just failed as."""
    start = payload[:512]
    for signature, formats, text in _SIGNATURES:
        if signature.match(start):
            return None if configured in formats else text or f"the text {show(payload)}"
    return f"the bytes {show(payload)}"
