"""The worker's job in Quix Streams, exactly-once, on our kernel. Runs in its own environment.

It follows the framework's documented pattern, a stateful `apply` that keeps its value in the
key's State, with every advantage that keeps it correct: the default 5 s commit interval, raw bytes
in the state, and windows that stay warm in memory between records.
"""

import argparse
import tempfile
import time
from typing import Any

import numpy as np
from quixstreams import Application, State, message_context

from fqn_worker.binding.kernel import Bank, max_dump_size
from fqn_worker.datatypes.rule import Rule

Row = dict[str, Any]


class Job:
    def __init__(self) -> None:
        self._bank, self._rule = Bank(), Rule()
        self._slots: dict[bytes, int] = {}
        self._row = [np.zeros(1, kind) for kind in ("i4", "f8", "i8", "i8", "u4")]
        self._stand_in = bytes(max_dump_size(self._rule.half_window) // 2)

    def judge(self, row: Row, key: bytes, _time: int, _headers: object, state: State) -> Row | None:
        if (slot := self._slots.get(key)) is None:
            saved = state.get_bytes("window")
            slot = self._bank.load(self._rule, saved) if saved else self._bank.add(self._rule)
            self._slots[key] = slot
        slots, values, times, offsets, tags = self._row
        slots[0], values[0], times[0] = slot, row["value"], row["timestamp"]
        offsets[0] = message_context().offset
        found = self._bank.push(slots, values, times, offsets, tags)
        state.set_bytes("window", self._bank.dump(slot))
        if not len(found):
            return None
        fields = ("time", "offset", "index", "value", "median", "qn", "scale", "score")
        return {"sensor": key.decode()} | {name: getattr(found, name).item() for name in fields}

    def only_store(
        self, _row: Row, _key: bytes, _time: int, _headers: object, state: State
    ) -> None:
        """The framework alone: what it would reach if the kernel cost nothing."""
        state.set_bytes("window", self._stand_in)


def main() -> None:
    """Prints the seconds and the CPU seconds from the first record to the last commit."""
    parser = argparse.ArgumentParser()
    for name in ("brokers", "topic", "group"):
        parser.add_argument(name)
    parser.add_argument("records", type=int)
    parser.add_argument("--no-kernel", action="store_true")
    arguments = parser.parse_args()
    began: list[float] = []
    left = arguments.records

    def on_processed(*_: object) -> None:
        nonlocal left
        if not began:
            began.extend((time.perf_counter(), time.process_time()))
        left -= 1
        if not left:
            app.stop()

    with tempfile.TemporaryDirectory() as directory:
        app = Application(
            arguments.brokers,
            consumer_group=arguments.group,
            auto_offset_reset="earliest",
            processing_guarantee="exactly-once",
            consumer_extra_config={"fetch.queue.backoff.ms": 10},
            state_dir=directory,
            on_message_processed=on_processed,
            loglevel="WARNING",
        )
        job = Job()
        step = job.only_store if arguments.no_kernel else job.judge
        frame = app.dataframe(app.topic(arguments.topic, value_deserializer="json"))
        frame = frame.apply(step, stateful=True, metadata=True).filter(bool)
        frame.to_topic(app.topic(f"{arguments.group}-out", value_serializer="json"))
        app.run()
        print(time.perf_counter() - began[0], time.process_time() - began[1])


if __name__ == "__main__":
    main()
