"""Keeps an input topic busy with all that could go wrong in a replay."""

import json
import random
import threading
import time

from confluent_kafka import KafkaException

SENSORS = 150
_RECORDS_A_TRANSACTION = 300
_MOST_SECONDS = 3600


class Load(threading.Thread):
    """A transactional producer. It aborts some batches, and sends gaps and bad records too.

    Some sensors are flat, some are rare enough to hold replay back, and some fall silent for long
    enough to expire and come back.
    """

    def __init__(self, site, seed):
        super().__init__(daemon=True)
        self._site, self._random = site, random.Random(seed)
        self._stopping = threading.Event()
        self.aborted = 0

    def stop(self):
        self._stopping.set()
        self.join(120)
        assert not self.is_alive()

    def run(self):
        deadline, producer = time.monotonic() + _MOST_SECONDS, None
        while time.monotonic() < deadline:
            try:
                if producer is None:
                    name = f"load-{self._site.input}"
                    producer = self._site.producer(transactional_id=name, retry_backoff_ms=10)
                    producer.init_transactions(10)
                if self._stopping.wait(0.04):
                    return
                self._transaction(producer)
            except KafkaException:
                producer = None

    def _transaction(self, producer):
        doomed = self._random.random() < 0.15
        producer.begin_transaction()
        for _ in range(_RECORDS_A_TRANSACTION):
            sensor = self._sensor()
            value = '{"value": 666e6}' if doomed else self._value(sensor)
            producer.produce(self._site.input, value, sensor)
        if doomed:
            producer.flush(10)
            producer.abort_transaction(10)
            self.aborted += 1
        else:
            producer.commit_transaction(10)

    def _sensor(self):
        draw = self._random.random()
        if draw < 0.005:
            return f"rare-{self._random.randrange(50)}"
        if draw < 0.2:
            return f"shift-{int(time.time() / 2) % 5}-{self._random.randrange(8)}"
        return f"{'flat' if draw < 0.3 else 'busy'}-{self._random.randrange(SENSORS // 2)}"

    def _value(self, sensor):
        draw = self._random.random()
        if draw < 0.002:
            return f"not JSON {draw}"
        if draw < 0.01:
            return '{"value": null}'
        noise = self._random.gauss(0, 1) * (12 if draw > 0.98 else 1)
        return json.dumps({"value": round(noise / 3) if sensor.startswith("flat") else noise})
