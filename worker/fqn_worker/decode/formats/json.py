"""The default format: JSON."""

from fqn_worker.datatypes.records import Records
from fqn_worker.decode.compiled import CompiledPlan
from fqn_worker.decode.documents import DocumentDecoder
from fqn_worker.decode.json_text import parse_json
from fqn_worker.decode.plan import Plan
from fqn_worker.settings.path_syntax import Anchor, Path


class JsonDecoder(DocumentDecoder):
    def _compile(self) -> CompiledPlan:
        return CompiledPlan(
            self._settings, self.plan, "flat_json" if _is_flat(self.plan) else "json"
        )

    def _parse(self, records: Records, position: int, payload: bytes) -> object:
        return parse_json(payload, self._settings.max_depth, or_lines=True)


def _is_flat(plan: Plan) -> bool:
    """Whether the key names the sensor, and one member has the value and maybe another the time."""
    if not plan.is_keyed or plan.each.steps or plan.element_conditions or plan.value_conditions:
        return False
    value, time = plan.outputs[0].path, plan.time
    has_own_time = _is_plain_member(time) and time.steps != value.steps
    return (
        len(plan.outputs) == 1
        and _is_plain_member(value)
        and (has_own_time or time.anchor is Anchor.TIMESTAMP)
    )


def _is_plain_member(path: Path) -> bool:
    """Whether it is one name, which JSON can spell with no escape."""
    match path.anchor, path.steps:
        case Anchor.ITEM, (str(name),) if not path.has_wildcard:
            return name.isprintable() and not set(name) & set('"\\')
    return False
