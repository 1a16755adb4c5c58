"""Readings in Prometheus's formats. It is imported at the first scrape, to keep starts quick."""

from collections.abc import Iterable, Iterator

from prometheus_client import PROCESS_COLLECTOR
from prometheus_client.exposition import choose_encoder
from prometheus_client.metrics_core import Metric as Family
from prometheus_client.registry import CollectorRegistry

from minga_broker.metrics.meter import Metric, Reading


class _Readings:
    def __init__(self, readings: Iterable[Reading], grid: str) -> None:
        self._readings = readings
        self._grid = grid

    def collect(self) -> Iterator[Family]:
        families: dict[Metric, Family] = {}
        for metric, labels, value in self._readings:
            if metric not in families:
                families[metric] = Family(
                    metric.name.removesuffix("_total"), metric.help, metric.kind
                )
            families[metric].add_sample(metric.name, {"grid": self._grid} | labels, value)
        yield from families.values()


def expose(readings: Iterable[Reading], grid: str, accept: str) -> tuple[bytes, str]:
    """The page and its content type, in the format that the header `accept` asks for."""
    registry = CollectorRegistry()
    registry.register(_Readings(readings, grid))
    registry.register(PROCESS_COLLECTOR)
    encode, content_type = choose_encoder(accept)
    return encode(registry), content_type
