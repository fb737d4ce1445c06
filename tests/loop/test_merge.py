import random

import numpy as np
import pytest

from fqn_worker.datatypes.records import Records
from fqn_worker.loop.merge import GRACE_SECONDS, Queue, settled_until


def records(times):
    blank, times = [b""] * len(times), np.array(times, np.int64)
    return Records.of(blank, blank, np.arange(len(times)), times, lambda _: ())


def released(queues, now):
    latest = settled_until(queues, now)
    runs = [] if latest is None else [run for queue in queues for run in queue.take(latest)]
    return sorted(time for run in runs for time in run.records.timestamps.tolist())


@pytest.mark.parametrize("seed", range(20))
def test_a_backlog_comes_out_in_order_however_it_is_fetched_and_in_bounded_memory(seed):
    chance = random.Random(seed)
    logs = [sorted(chance.choices(range(3000), k=count)) for count in (0, 5, 400, 2000)]
    everything, out = sorted(time for log in logs for time in log), []
    queues = [Queue(50_000) for _ in logs]
    for turn in range(10_000):
        number = chance.choices(range(4), [1, 1, 5, 20])[0]
        queue, count = queues[number], chance.randint(1, 60)
        if logs[number] and not queue.full:
            queue.add(records(logs[number][:count]), turn / 10)
            del logs[number][:count]
        queue.at_end = not logs[number]
        out += released(queues, turn / 10)
        if len(out) == len(everything):
            break
    assert out == everything


def test_a_record_waits_a_moment_for_one_that_is_on_its_way():
    births, data = queues = [Queue(10**6), Queue(10**6)]
    births.at_end = data.at_end = True
    data.add(records([11]), now=0)
    assert released(queues, GRACE_SECONDS / 2) == []
    births.add(records([10]), now=GRACE_SECONDS / 2)
    assert released(queues, GRACE_SECONDS) == [10, 11]


def test_a_large_backlog_goes_in_parts():
    queues = [Queue(10**9), Queue(10**9)]
    for first, queue in enumerate(queues):
        queue.add(records(range(first, 60_000, 2)), now=0)
        queue.at_end = True
    parts = [released(queues, GRACE_SECONDS) for _ in range(7)]
    assert max(map(len, parts)) < 11_000
    assert [time for part in parts for time in part] == list(range(60_000))


def test_neither_equal_times_nor_one_far_ahead_hold_a_partition_up():
    one, other = queues = [Queue(4000), Queue(4000)]
    one.add(records([1, 2**62, 3, 9]), now=0)
    other.add(records([5] * 9), now=0)
    assert released(queues, 0) == [1, 3, 2**62]
    other.add(records([5]), now=0)
    assert released(queues, 0) == [5] * 10
