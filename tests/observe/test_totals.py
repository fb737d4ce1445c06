import logging

from fqn_worker.observe.tally import Tally
from fqn_worker.observe.totals import Totals
from tests.observe.test_alert_board import alert


def test_one_line_a_minute_and_a_bounded_number_of_alerts(caplog):
    caplog.set_level(logging.INFO, "fqn_worker")
    totals = Totals(0)
    for second in range(1, 131):
        totals.add(Tally(records=10, readings=10, highest=(second % 50, b"a\nb")))
        if second == 20:
            totals.add(Tally(alerts={0: [alert(f"s{n}") for n in range(500)]}))
        totals.report(second, sensors=1000, warming=2, lag=7)
    assert sum("alert for sensor" in message for message in caplog.messages) == 10
    rest = r"; 1,000 sensors, 2 warming up; lag 7; highest score %d, of sensor 'a\nb'"
    assert [message for message in caplog.messages if message.startswith("in the")] == [
        "in the last 10 s: 100 records, 100 readings, 0 events" + rest % 10,
        "in the last 60 s: 600 records, 600 readings, 0 events, 500 critical alerts" + rest % 49,
        "in the last 60 s: 600 records, 600 readings, 0 events" + rest % 49,
    ]
