import pytest
from msgspec.structs import replace
from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from fqn_worker.datatypes.alerts import Reason
from fqn_worker.detection import Alert
from fqn_worker.observe.alert_board import AlertBoard
from fqn_worker.observe.metrics import Metrics


def alert(sensor, score=2.0, severity="critical", id=None):
    return Alert(
        id or sensor, "firing", sensor, None, 9.5, 0, Reason.HIGH, score, severity, 1, 1, []
    )


def resolved(firing):
    return replace(firing, status="resolved")


@pytest.fixture
def clock():
    return [0.0]


@pytest.fixture
def board(clock):
    return AlertBoard(size=3, hold=120, clock=lambda: clock[0])


def shown(board):
    return {labels[0]: score for labels, score in board.scores()}


def test_a_brief_alert_is_held_and_a_long_one_goes_when_it_resolves(board, clock):
    board.hear(0, [alert("brief"), resolved(alert("brief", 5)), alert("long")])
    clock[0] = 119
    assert shown(board) == {"brief": 5, "long": 2}
    clock[0] = 121
    assert shown(board) == {"long": 2}
    board.hear(0, [resolved(alert("long"))])
    assert shown(board) == {}


def test_a_warning_that_turns_critical_is_one_series_and_is_held_anew(board, clock):
    board.hear(0, [alert("a", 0.5, "warning")])
    clock[0] = 500
    board.hear(0, [alert("a"), resolved(alert("a"))])
    assert board.scores() == [(("a", "high", "critical"), 2)]
    assert board.values() == [(("a", "high", "critical"), 9.5)]


def test_the_worst_are_kept_and_the_others_come_back(board, clock):
    board.hear(0, [alert(f"s{n}", n) for n in range(100)])
    board.hear(1, [alert("loud warning", 1000, "warning")])
    assert shown(board) == {"s99": 99, "s98": 98, "s97": 97}
    assert dict(board.open_counts()) == {("warning",): 1, ("critical",): 100}
    clock[0] = 200
    board.hear(0, [resolved(alert(f"s{n}", n)) for n in range(2, 100)])
    assert shown(board) == {"s1": 1, "s0": 0, "loud warning": 1000}


def test_a_flood_of_brief_alerts_takes_bounded_room_and_keeps_the_worst(board):
    for n in range(5000):
        firing = alert(f"s{n % 1000}", n % 1000, id=str(n))
        board.hear(0, [firing, resolved(firing)])
    assert len(board._ended) <= 24
    assert shown(board) == {"s999": 999, "s998": 998, "s997": 997}


def test_a_partition_takes_its_alerts_along(board, clock):
    board.hear(0, [alert("stays"), alert("resolved elsewhere")])
    board.hear(1, [alert("leaves")])
    clock[0] = 200
    board.keep_only({0})
    board.restore(0, [alert("stays")])
    assert shown(board) == {"stays": 2}


def test_names_stay_text_and_no_series_comes_twice():
    metrics, names = Metrics(), ['a"} 1\nup{x="', "{{ $x }}\\", "a\nb", "a\\nb", "é" * 500]
    metrics.board.hear(0, map(alert, names))
    families = text_string_to_metric_families(generate_latest(metrics.registry).decode())
    (scores,) = (family for family in families if family.name == "fqn_alert_score")
    spelt = ['a"} 1\\nup{x="', names[1], "a\\nb", names[4]]
    assert sorted(sample.labels["sensor"] for sample in scores.samples) == sorted(spelt)
