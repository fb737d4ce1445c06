"""A gauge whose series are worked out at each scrape, so that they cost nothing between scrapes."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fqn_worker.text import one_line, sensor_text

Series = Iterable[tuple[Sequence[str], float]]
"""The values of each one's labels, and its own."""


def sensor_label(name: bytes) -> str:
    return one_line(sensor_text(name))


class Computed(Collector):
    def __init__(
        self, name: str, meaning: str, labels: Sequence[str], series: Callable[[], Series]
    ) -> None:
        self._name, self._meaning, self.labels, self._series = name, meaning, labels, series

    def collect(self) -> Iterator[GaugeMetricFamily]:
        family = GaugeMetricFamily(self._name, self._meaning, labels=self.labels)
        # Two names can be spelt alike, and Prometheus refuses a series that comes twice.
        for labels, value in {tuple(labels): value for labels, value in self._series()}.items():
            family.add_metric(labels, value)
        yield family
