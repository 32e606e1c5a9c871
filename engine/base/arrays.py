"""Names for the array types that the engine passes around."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
_Number = TypeVar("_Number", bound=np.number[Any])

# Told the share of the work that is done, from 0 to 1. It may raise to stop the work.
Progress = Callable[[float], None]

# Numbers in one temporary array. Small enough to stay in cache, large enough to hide Python's cost.
CHUNK_SIZE = 1 << 16


def chunks(total: int, item_size: int, at_least: int = 1) -> Iterator[slice]:
    """Split `total` items of `item_size` numbers each into runs of about CHUNK_SIZE numbers."""
    step = max(at_least, CHUNK_SIZE // max(item_size, 1))
    for start in range(0, total, step):
        yield slice(start, min(start + step, total))


def without_repeats(ascending: NDArray[_Number]) -> NDArray[_Number]:
    """`np.unique` of values that are in order already, in a tenth of its time."""
    return np.concatenate([ascending[:1], ascending[1:][ascending[1:] > ascending[:-1]]])


@cache
def keep_freed_memory() -> None:
    """glibc gives large freed blocks back to the system, and faulting them in again is a quarter
    of a small job's time. Once a block of nearly 32 MiB has been freed, it keeps smaller ones."""
    np.empty((1 << 22) - 4096)
