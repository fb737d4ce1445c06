"""The worker where C cannot call librdkafka."""

from tests.support.events import expected, fleet, numbers, records

WITHOUT_THE_LIBRARY = """
import confluent_kafka, fqn_worker.cli
confluent_kafka.cimpl.__file__ = "gone.so"
raise SystemExit(fqn_worker.cli.main())
"""


def test_it_says_so_once_and_gives_the_same_events_through_a_restore(site):
    series = fleet(5, 300)
    sent = list(records(series))
    site.create(site.input, 2)
    for part, program in (
        (sent[:700], ("-c", WITHOUT_THE_LIBRARY)),
        (sent[700:1100], ("-m", "fqn_worker")),
        (sent[1100:], ("-c", WITHOUT_THE_LIBRARY)),
    ):
        site.send(part)
        worker = site.start("--direct-client", "--half-window", 10, program=program)
        site.drain()
        worker.stop()
        assert worker.log.count("cannot call librdkafka from C") == (program[0] == "-c")
    assert numbers(site.events()) == expected(series, half_window=10) != []
