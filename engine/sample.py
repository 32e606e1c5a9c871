"""The data of one request, as arrays."""

from dataclasses import dataclass

from engine.arrays import Floats
from engine.dates import Axis


@dataclass(frozen=True)
class Sample:
    """Rows as the caller sent them, in float64. NaN marks a missing value.

    x is (rows, covariates); y and weights are (rows,). With dates, x holds days since 1970.
    """

    x: Floats
    y: Floats | None = None
    weights: Floats | None = None
    axis: Axis = "number"

    @property
    def rows(self) -> int:
        return int(self.x.shape[0])

    @property
    def covariates(self) -> int:
        return int(self.x.shape[1])
