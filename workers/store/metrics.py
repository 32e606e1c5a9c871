"""Prometheus metrics. They are counted in Redis, so any API process reports the whole service."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client import generate_latest
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)

from workers.store import names
from workers.store.presence import WHO_IS_THERE, live_workers
from workers.store.scripts import AsyncScripts

# From a small job's few milliseconds to an hour in a long queue.
_BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 30.0, 120.0, 600.0, 3600.0)
_BUCKETS = (*map(str, _BOUNDS), "+Inf")

_GAUGES = (
    ("queue_depth", "queued", "Jobs waiting for a worker."),
    ("jobs_running", "running", "Jobs being computed."),
    ("workers", "workers", "Live workers."),
    ("worker_slots", "slots", "Jobs that the live workers can run at once."),
    ("stored_bytes", "stored_bytes", "Bytes counted against the storage limit."),
    ("webhooks_pending", "webhooks_pending", "Webhook calls not yet delivered."),
)
_COUNTERS = (
    ("jobs_submitted", "submitted", "Jobs accepted."),
    ("job_retries", "retries", "Jobs requeued because their worker died or stopped."),
)
_LABELLED_COUNTERS = (
    ("jobs_ended", "ended", "Jobs ended.", "status", ("succeeded", "failed", "cancelled")),
    ("webhook_calls", "webhooks", "Calls made.", "outcome", ("delivered", "retried", "abandoned")),
)
_HISTOGRAMS = (
    ("job_wait_seconds", "wait", "From submission to the start of the last attempt."),
    ("job_compute_seconds", "compute", "The length of the last attempt."),
)


def timings(**seconds: float) -> dict[str, float]:
    """What to add to the totals, for one duration in each of the named histograms."""
    sums = {f"{name}:sum": value for name, value in seconds.items()}
    return sums | {f"{name}:{_BUCKETS[bisect_left(_BOUNDS, s)]}": 1 for name, s in seconds.items()}


async def read_totals(scripts: AsyncScripts, seconds: float) -> Mapping[str, float]:
    """The service's counters and gauges. One that was never counted is zero."""
    counted, queued, running, callers = await scripts.send(
        ("HGETALL", names.TOTALS),
        ("ZCARD", names.WAITING),
        ("ZCARD", names.LEASES),
        ("SMEMBERS", names.CALLERS),
        seconds=seconds,
    )
    calls = await scripts.send(*(("ZCARD", names.WEBHOOKS + owner.decode()) for owner in callers))
    workers = live_workers(await scripts.send(*WHO_IS_THERE))
    totals = defaultdict(float, {name.decode(): float(value) for name, value in counted.items()})
    totals.update(queued=queued, running=running, webhooks_pending=sum(calls))
    totals.update(workers=len(workers), slots=sum(workers.values()))
    return totals


def render(totals: Mapping[str, float] | None) -> bytes:
    """The text format. Without totals, it says only that Redis is down."""
    return generate_latest(_Snapshot(totals))


class _Snapshot:
    def __init__(self, totals: Mapping[str, float] | None) -> None:
        self._totals = totals

    def collect(self) -> Iterator[Metric]:
        totals = self._totals
        yield GaugeMetricFamily("curveband_redis_up", "1 if Redis answers.", totals is not None)
        if totals is None:
            return
        for name, field, text in _GAUGES:
            yield GaugeMetricFamily(f"curveband_{name}", text, totals[field])
        for name, field, text in _COUNTERS:
            yield CounterMetricFamily(f"curveband_{name}", text, totals[field])
        for name, field, text, label, values in _LABELLED_COUNTERS:
            counter = CounterMetricFamily(f"curveband_{name}", text, labels=[label])
            for value in values:
                counter.add_metric([value], totals[f"{field}:{value}"])
            yield counter
        for name, field, text in _HISTOGRAMS:
            counts = accumulate(totals[f"{field}:{bound}"] for bound in _BUCKETS)
            buckets = list(zip(_BUCKETS, counts, strict=True))
            yield HistogramMetricFamily(f"curveband_{name}", text, buckets, totals[f"{field}:sum"])
