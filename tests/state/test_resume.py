import pytest
from msgspec.structs import replace

from fqn_worker.errors import FqnError
from fqn_worker.state.checkpoint import Checkpoint, InputPositions, Mark
from fqn_worker.state.resume import Offsets, plan, plan_routing
from tests.state.store import SOURCE

CLEAN = Checkpoint(SOURCE, next_offset=50, records=45, sensors=1, replay_from=Mark(50, 45))
CRASHED = replace(CLEAN, replay_from=Mark(20, 18))


@pytest.mark.parametrize(
    ("checkpoint", "offsets", "start", "keeps_windows", "breaks"),
    [
        (None, Offsets(None, 7, 90), 7, False, []),
        (None, Offsets(None, 7, 90, new_group_at_end=True), 90, False, []),
        (None, Offsets(50, 0, 90), 50, False, ["state_missing"]),
        (None, Offsets(50, 60, 90), 60, False, ["state_missing", "input_expired"]),
        (CRASHED, Offsets(50, 20, 90), 50, True, []),
        (CRASHED, Offsets(50, 21, 90), 50, False, ["replay_lost"]),
        (CRASHED, Offsets(50, 60, 90), 60, False, ["input_expired", "replay_lost"]),
        (CLEAN, Offsets(50, 50, 50), 50, True, []),
        (CLEAN, Offsets(50, 60, 90), 60, True, ["input_expired"]),
        (CLEAN, Offsets(None, 0, 90), 50, True, ["offsets_missing"]),
        (CLEAN, Offsets(10, 0, 90), 10, False, ["offsets_reset"]),
        (CLEAN, Offsets(500, 0, 90), 90, False, ["offsets_reset"]),
        (CLEAN, Offsets(10, 0, 90, committed_with_checkpoint=True), 50, True, ["partial_commit"]),
        (CLEAN, Offsets(70, 0, 90, committed_with_checkpoint=True), 50, True, ["partial_commit"]),
        (CLEAN, Offsets(50, 0, 30), 30, False, ["input_replaced"]),
    ],
)
def test_policy(checkpoint, offsets, start, keeps_windows, breaks):
    decided = plan(checkpoint, SOURCE, offsets)
    assert decided.start == start
    assert (decided.checkpoint is not None) == keeps_windows
    assert [cause for cause, _ in decided.findings] == breaks


@pytest.mark.parametrize("committed", [None, 50])
def test_another_topic_of_the_same_name_is_read_from_its_start(committed):
    decided = plan(CLEAN, replace(SOURCE, topic_id="other"), Offsets(committed, 0, 90))
    assert (decided.start, decided.checkpoint) == (0, None)


def test_another_groups_state_is_refused():
    with pytest.raises(FqnError, match=r"belongs to group 'g'.*--state-topic"):
        plan(CLEAN, replace(SOURCE, group="other"), Offsets(None, 0, 90))


@pytest.mark.parametrize(
    ("saved", "offsets", "start", "breaks"),
    [
        (None, Offsets(None, 7, 90), 7, []),
        (InputPositions("id", {0: 50}), Offsets(None, 7, 90), 7, []),
        (InputPositions("id", {3: 50}), Offsets(None, 7, 90), 50, ["offsets_missing"]),
        (InputPositions("id", {3: 50}), Offsets(None, 7, 90, True), 50, ["offsets_missing"]),
        (
            InputPositions("id", {3: 5}),
            Offsets(None, 7, 9),
            7,
            ["input_expired", "offsets_missing"],
        ),
        (InputPositions("id", {3: 50}), Offsets(None, 0, 40), 0, ["input_replaced"]),
        (InputPositions("old", {3: 50}), Offsets(None, 0, 90), 0, ["input_replaced"]),
    ],
)
def test_policy_for_routing_without_an_offset(saved, offsets, start, breaks):
    decided = plan_routing(saved, "id", 3, offsets)
    assert (decided.start, [cause for cause, _ in decided.findings]) == (start, breaks)
