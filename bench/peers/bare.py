"""The Kafka client's limit: a loop that only reads each record's four fields."""

import gc
import sys
import time

from confluent_kafka import Consumer, TopicPartition

from fqn_worker.commands.run import GC_THRESHOLD
from fqn_worker.kafka.fetcher import TUNING

BATCH_RECORDS = 5000
QUEUE = {"queued.min.messages": 50_000, "fetch.queue.backoff.ms": 10}
"""A loop that takes a fixed number at a time must never find the queue empty."""


def main(brokers: str, topic: str, records: int) -> None:
    """Prints the seconds and the CPU seconds that it took."""
    gc.freeze()
    gc.set_threshold(GC_THRESHOLD)
    consumer = Consumer(
        {
            **TUNING,
            **QUEUE,
            "bootstrap.servers": brokers,
            "group.id": "bare",
            "enable.auto.commit": False,
            "enable.auto.offset.store": False,
        }
    )
    partitions = consumer.list_topics(topic, timeout=30).topics[topic].partitions
    began, cpu = time.perf_counter(), time.process_time()
    consumer.assign([TopicPartition(topic, number, 0) for number in partitions])
    while records > 0 and time.perf_counter() - began < 600:
        messages = consumer.consume(min(BATCH_RECORDS, records), 0.05)
        for message in messages:
            message.key()
            message.value()
            message.offset()
            message.timestamp()
        records -= len(messages)
    if records:
        sys.exit(f"{records} records never came")
    print(time.perf_counter() - began, time.process_time() - cpu)
    consumer.close()


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
