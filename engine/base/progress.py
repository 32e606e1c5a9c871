"""Progress reports, which are also the caller's chance to stop the work.

The callback lives in a context variable because every long loop in the engine must reach it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from engine.base.arrays import Progress


@dataclass
class _Meter:
    callback: Progress
    share: float = 0.0


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def reporting_to(callback: Progress | None) -> Iterator[None]:
    token = _meter.set(_Meter(callback) if callback else None)
    try:
        yield
    finally:
        _meter.reset(token)


def report(share: float = 0.0) -> None:
    """Say that at least `share` of the work is done. With no argument, only that it goes on."""
    if meter := _meter.get():
        meter.share = max(meter.share, share)
        meter.callback(meter.share)
