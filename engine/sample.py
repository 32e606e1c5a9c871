"""The data of one request, as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.data.dates import Axis

Label = str | int

# The columns besides x, each with one value a row. Stored jobs hold them in this order.
COLUMNS = ("y", "weights", "cluster", "time", "trials", "exposure", "compare")
# These hold codes for the caller's labels. See `encode_labels`.
LABEL_COLUMNS = ("cluster", "compare")


@dataclass(frozen=True)
class Sample:
    """Rows as the caller sent them, in float64. NaN marks a missing value.

    x is (rows, covariates), and each other column is (rows,). Dates are days since 1970.
    `compare_names` are the labels that the codes in `compare` stand for; without them, its numbers
    are the labels.
    """

    x: Floats
    y: Floats | None = None
    weights: Floats | None = None
    axis: Axis = "number"
    cluster: Floats | None = None
    time: Floats | None = None
    trials: Floats | None = None
    exposure: Floats | None = None
    compare: Floats | None = None
    compare_names: tuple[Label, ...] = ()

    @property
    def rows(self) -> int:
        return int(self.x.shape[0])

    @property
    def covariates(self) -> int:
        return int(self.x.shape[1])

    @property
    def columns(self) -> dict[str, Floats]:
        """Those of COLUMNS that were given."""
        return {name: values for name in COLUMNS if (values := getattr(self, name)) is not None}


def encode_labels(labels: Iterable[Label | None]) -> tuple[Floats, tuple[Label, ...]]:
    """Each label's place among the distinct ones, NaN for None; and those, sorted.

    Sorted, so that the codes do not depend on the order of the rows. Numbers come before text.
    """
    given = list(labels)
    distinct = {label for label in given if label is not None}
    names = sorted(distinct, key=lambda label: (isinstance(label, str), label))
    codes: dict[Label | None, float] = {None: np.nan, **{name: k for k, name in enumerate(names)}}
    return np.fromiter(map(codes.__getitem__, given), float, len(given)), tuple(names)
