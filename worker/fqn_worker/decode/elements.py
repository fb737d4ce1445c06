"""Cuts a parsed record into the elements that paths start at."""

from collections.abc import Iterable, Iterator, Sequence

from fqn_worker.datatypes.readings import MAX_READINGS_PER_RECORD
from fqn_worker.decode.failures import too_many_readings
from fqn_worker.decode.json_text import JsonLines
from fqn_worker.decode.paths import members
from fqn_worker.decode.scope import Place, Scope
from fqn_worker.settings.path_syntax import Path, Steps


def elements(scope: Scope, root: object, path: Path) -> Iterable[object]:
    """Each element, with the scope set to where it lies. A missing array gives one None."""
    each = path.steps
    if type(root) is dict and not path.has_wildcard:  # The usual cases, without a generator.
        scope.holders = ((root, 0),)
        if not each:
            return (root,)
        found = scope.follow(root, each, 0)
        if type(found) is list and len(found) <= MAX_READINGS_PER_RECORD:
            scope.depth, scope.in_batch = len(each) + 1, True
            return found
    return _elements(scope, root, each)


def _elements(scope: Scope, root: object, each: Steps) -> Iterator[object]:
    count = 0
    documents, depth = _documents(scope.open(root, 0), each)
    for document in documents:
        document = scope.open(document, depth)
        for found in _arrays(scope, document, each, depth, ((document, depth),), ()):
            is_array = isinstance(found, list)
            scope.depth = depth + len(each) + is_array
            scope.in_batch = is_array or bool(each) or len(documents) > 1
            items = found if isinstance(found, list) else (found,)
            count += len(items)
            if count > MAX_READINGS_PER_RECORD:
                raise too_many_readings()
            yield from items


def holds_documents(each: Steps) -> bool:
    """Whether a record that is an array does: `each` starts with what no array has."""
    return bool(each) and each[0] is not None and not each[0].isdecimal()


def _documents(root: object, each: Steps) -> tuple[Sequence[object], int]:
    """With their depth."""
    if type(root) is JsonLines:
        return root, 0
    if isinstance(root, list) and holds_documents(each):
        return root, 1
    return (root,), 0


def _arrays(
    scope: Scope,
    node: object,
    steps: Steps,
    depth: int,
    holders: tuple[Place, ...],
    names: tuple[str, ...],
) -> Iterator[object]:
    """What lies at the end of the steps. Each match of a wildcard holds what is found in it."""
    plain = next((n for n, step in enumerate(steps) if type(step) is not str), len(steps))
    node = scope.open(scope.follow(node, steps[:plain], depth), depth + plain)
    if plain == len(steps) or not isinstance(node, dict | list):
        scope.holders, scope.members = holders, names
        yield node if plain == len(steps) else None
        return
    if len(node) > MAX_READINGS_PER_RECORD:
        raise too_many_readings()
    step, rest, depth = steps[plain], steps[plain + 1 :], depth + plain + 1
    for name, child in members(node, step):
        child = scope.open(child, depth)
        holds = rest or isinstance(child, list)
        # A position may change from one record to the next, so it names nothing.
        is_named = isinstance(node, dict) and name is not step
        yield from _arrays(
            scope,
            child,
            rest,
            depth,
            (*holders, (child, depth)) if holds else holders,
            (*names, name) if is_named else names,
        )
