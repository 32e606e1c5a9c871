"""One order for the rows, whatever order they came in."""

import numpy as np

from engine.base.arrays import Floats, Indices

# Below this many values, a comparison sort is as quick as a radix sort.
_FEWEST_FOR_RADIX = 2_000


def canonical_order(columns: list[Floats]) -> Indices:
    """Sort by the first column, and break ties by the others. Quicker than a full lexsort."""
    order, first = ascending(columns[0])
    same = first[1:] == first[:-1]
    for column in columns[1:]:
        if not same.any():
            break
        in_tie = np.flatnonzero(np.append(same, False) | np.append(False, same))
        tie = np.cumsum(np.append(False, ~same))[in_tie]
        by_value = ascending(column[order[in_tie]])[0]
        order[in_tie] = order[in_tie[by_value[radix_order(tie[by_value])]]]
        values = column[order]
        same &= values[1:] == values[:-1]
    return order


def ascending(values: Floats) -> tuple[Indices, Floats]:
    """The order that sorts the values, and the sorted values.

    Sorting is most of a large job's time. A radix sort of the values, rounded to 32 bits, is
    linear in their number. It leaves only close neighbours out of place, for a stable sort to
    mend; that is quick on what is nearly sorted, and right on anything.
    """
    if len(values) < _FEWEST_FOR_RADIX:
        order = np.argsort(values)
        return order, values[order]
    if (values[1:] >= values[:-1]).all():
        return np.arange(len(values)), values
    low, high = values.min(), values.max()
    with np.errstate(all="ignore"):
        rounded = ((values - low) * ((2**32 - 1) / (high - low))).astype(np.uint32)
    order = radix_order(rounded)
    values = values.take(order)
    if (values[1:] < values[:-1]).any():
        mended = np.argsort(values, kind="stable")
        return order.take(mended), values.take(mended)
    return order, values


def radix_order(keys: np.typing.NDArray[np.integer]) -> Indices:
    """The stable order of 32-bit keys. NumPy sorts by radix only keys of up to 16 bits."""
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    if keys.dtype == np.uint16:
        return order
    return order.take(np.argsort((keys >> 16).astype(np.uint16).take(order), kind="stable"))
