"""Progress reports, which are also the caller's chance to stop the work.

The callback lives in a context variable because every long loop in the engine must reach it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import tanh
from time import thread_time

from engine.base.arrays import Progress


@dataclass
class _Meter:
    callback: Progress
    share: float = 0.0
    # The stage under way, as shares of all the work.
    start: float = 0.0
    length: float = 1.0
    # If that stage goes by the clock: when it began, and the seconds that it should take.
    pace: tuple[float, float] | None = None


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def reporting_to(callback: Progress | None) -> Iterator[None]:
    token = _meter.set(_Meter(callback) if callback else None)
    try:
        yield
    finally:
        _meter.reset(token)


@contextmanager
def stage(start: float, end: float, seconds: float | None = None) -> Iterator[None]:
    """What is reported within is a share of this part of the present stage. Work that cannot count
    its steps gives the `seconds` that it should take, and goes by the processor's clock."""
    if not (meter := _meter.get()):
        yield
        return
    outer = meter.start, meter.length, meter.pace
    meter.pace = (thread_time(), seconds) if seconds else None
    meter.start, meter.length = outer[0] + start * outer[1], (end - start) * outer[1]
    try:
        yield
        report(1.0)
    finally:
        meter.start, meter.length, meter.pace = outer


def report(share: float = 0.0) -> None:
    """Say that at least `share` of the stage is done. With no argument, only that it goes on."""
    if meter := _meter.get():
        if meter.pace:
            # Slows down as the time runs out, and so leaves room for work that overruns.
            share = max(share, tanh((thread_time() - meter.pace[0]) / meter.pace[1]))
        meter.share = max(meter.share, min(meter.start + share * meter.length, 1.0))
        meter.callback(meter.share)
