"""Random documents, and random paths that mostly lead somewhere in them."""

import base64
import json
import math

NAMES = ["a", "b", "c", "v", "t"]
ODD_NAMES = ["", "*", "a*", "ab", "a.b", "x/y%", "é", "0", "1", "T[1]", "[*]", "\\[]", "$", "root:"]
ODD_NAMES += ["scale", "value", "schema", "a,b=c", "a name of more than sixteen bytes", "[٣]"]
WORDS = ["x", "y", "", "ab", "a/b%", "k=v,w", "é", "°C", "😀", "N/A", " n/a", "unknown", "Warning"]
WORDS += ["7", "-0", "+1.5", "1.", "007", "1e3", "1_0", "nan", "-Inf", " 2", "\u00a0", "\u212a"]
WORDS += ["true", "eyJ", "[x", '"x"', "\n\t", "(no key)", "e1d2a3b4-0000-4000-8000-00000000000a"]
TIMES = [1767607200, 1767607200123, 1767607200123456789, 1767607200.25, 1767607200.1234567, -5, 0]
TIMES += ["2026-01-05T10:00:00Z", "2026-01-05 10:00:00.5", "2024-02-29T23:59:59.1-05:30"]
TIMES += ["1767607200", "1.7676e9", "202601051000", "0001-01-01T00:00:00Z", 20260105100000]
NUMBERS = [0, 1, 7, -3, 21.5, -0.0, 1.0, 0.1, -999, -999.9, 1e-30, 1e300, 2**53 + 1, 2**63 - 1]
KEYS = [b"k1"] * 6 + [b"a/b", b"", None, b"(no key)", b'{"a":"x","b":[7]}', b"\xff", b"7"]


def scalar(chance):
    kinds = (NUMBERS, [chance.gauss(20, 5)], WORDS, TIMES, [None, True, False], [math.nan, 2**63])
    return chance.choice(chance.choices(kinds, (20, 20, 25, 25, 10, 1))[0])


def name(chance):
    return chance.choice(NAMES if chance.random() < 0.9 else ODD_NAMES)


def document(chance, depth=3, kind=None):
    kind = kind or chance.choices(("scalar", "object", "array"), (4, 2 * depth, depth))[0]
    if kind == "scalar":
        return scalar(chance)
    count = chance.randrange(4) if kind == "array" else chance.randrange(7)
    members = [document(chance, depth - 1) for _ in range(count)]
    tree = members if kind == "array" else {name(chance): member for member in members}
    if chance.random() < 0.08:
        text = json.dumps(tree)
        return chance.choice([text, base64.b64encode(text.encode()).decode()])
    return tree


def record(chance):
    return document(chance, chance.choice((1, 2, 2, 3)), chance.choice(["object"] * 5 + ["array"]))


def path(chance, names, wild=0.0, anchors=()):
    def step():
        if chance.random() < wild:
            return chance.choice(["*", "*", "*", "a*", "*b", "*a*"])
        return chance.choice(names if chance.random() < 0.9 else ["0", "1", "a\\.b", "é"])

    if chance.random() < 0.03:
        return "."
    steps = ".".join(step() for _ in range(chance.choice((1, 1, 1, 2, 2, 3))))
    if anchors and chance.random() < 0.25:
        anchor = chance.choice(anchors)
        return anchor + steps if anchor[-1] in ":." else anchor
    return steps


OUTSIDE = ("kafka:key", "kafka:header.h", "kafka:topic", "kafka:key.")
WANTED = [
    None,
    "*",
    "x",
    "a*",
    "*b",
    "*a*",
    7,
    1,
    21.5,
    True,
    False,
    "",
    "é",
    2**53 + 1,
    "1*",
    -0.0,
]


def conditions(chance, choose_path):
    return {
        setting: {choose_path(): chance.sample(WANTED, chance.randint(1, 6))}
        for setting in ("where", "unless")
        if chance.random() < 0.3
    }


def shared_settings(chance):
    given = {
        "time_unit": chance.choice(["s", "ms", "ns"]),
        "timezone": "Europe/Rome",
        "gap_words": chance.choice([[-999, "N/A", -999.9], ["k", 0], ["É"]]),
        "max_depth": chance.randint(1, 14),
        "max_record_bytes": chance.randint(30, 300),
    }
    return {setting: value for setting, value in given.items() if chance.random() < 0.15}


def settings(chance, names=NAMES):
    """Some are refused."""
    anchors = (*OUTSIDE, "root:", "parent:", "parent:parent:")

    def part():
        return "optional:" * (chance.random() < 0.6) + path(chance, names, 0, anchors)

    value = [path(chance, names, 0.4, ("root:",)) for _ in range(chance.choice((1, 1, 2, 3)))]
    beside = value[0].rpartition(".")[0] + "." + chance.choice(names)
    given = {
        "each": path(chance, names, 0.4),
        "sensor": [part() for _ in range(chance.choice((1, 2, 3)))],
        "time": chance.choice([beside, path(chance, names, 0, (*anchors, "kafka:timestamp"))]),
    }
    tested = conditions(chance, lambda: chance.choice([beside, path(chance, names, 0.2, anchors)]))
    given = {setting: text for setting, text in given.items() if chance.random() < 0.45}
    pattern = {"time_format": "%Y%m%d%H%M"} if chance.random() < 0.03 else {}
    return {"value": value} | given | tested | pattern | shared_settings(chance)
