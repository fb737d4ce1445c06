"""Follows the settings' paths into a decoded record."""

import re

from fqn_worker.settings.path_syntax import ANY

_INDEX = re.compile(r"0|[1-9][0-9]{0,8}")


def follow(node: object, steps: tuple[str | None, ...]) -> object:
    """What lies at the end of steps without a wildcard; None if nothing does."""
    for step in steps:
        if type(node) is dict:
            node = node.get(step)
        elif isinstance(node, list) and step and _INDEX.fullmatch(step) and int(step) < len(node):
            node = node[int(step)]
        else:
            return None
    return node


def expand(node: object, steps: tuple[str | None, ...]) -> list[tuple[tuple[str, ...], object]]:
    """Every field that steps with wildcards match, with the steps that lead to it."""
    found: list[tuple[tuple[str, ...], object]] = [((), node)]
    for step in steps:
        parents, found = found, []
        for trail, parent in parents:
            if step is not ANY:
                if (child := follow(parent, (step,))) is not None:
                    found.append(((*trail, step), child))
            elif isinstance(parent, dict):
                found += [((*trail, name), child) for name, child in parent.items()]
            elif isinstance(parent, list):
                found += [((*trail, str(index)), child) for index, child in enumerate(parent)]
    return found
