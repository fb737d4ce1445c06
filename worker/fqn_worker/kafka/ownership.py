"""How a deployment marks its group: in its members' client ids, and in its offsets' notes."""

import re

ROUTING = "+repartition"
"""In the client id of a member that repartitions."""

_MARK = re.compile(r"@([\w.-]+/[\w.-]+)$")


def signed(text: str, deployment: str | None) -> str:
    return f"{text}@{deployment}" if deployment else text


def unsigned(text: str) -> str:
    return _MARK.sub("", text)


def signer(text: str) -> str | None:
    found = _MARK.search(text)
    return found[1] if found else None
