"""Linear estimates with all that is known of their errors. Contrasts of them are such too."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from engine.base.arrays import Floats
from engine.covariance.interface import Covariance
from engine.covariance.law import Factor, JointLaw
from engine.smoothers.operator import Operator


class SamplingError(Protocol):
    """The part of some estimates' errors that comes from the rows' noise."""

    def law(self) -> JointLaw: ...

    def scaled(self, factors: Floats | float) -> Self: ...

    def combined(self, matrix: Floats) -> Self: ...

    def __sub__(self, other: Self) -> Self: ...


@dataclass(frozen=True)
class OperatorError:
    """A contrast is formed of the weights, before the covariance sees them. So whatever two
    estimates share cancels exactly, and the contrast has degrees of freedom of its own."""

    operator: Operator
    covariance: Covariance

    def law(self) -> JointLaw:
        return self.covariance.law(self.operator)

    def scaled(self, factors: Floats | float) -> "OperatorError":
        return OperatorError(self.operator.scaled(factors), self.covariance)

    def combined(self, matrix: Floats) -> "OperatorError":
        return OperatorError(self.operator.combined(matrix), self.covariance)

    def __sub__(self, other: "OperatorError") -> "OperatorError":
        return OperatorError(self.operator - other.operator, self.covariance)


@dataclass(frozen=True)
class Estimates:
    """Arrays are (points,). The variance is `inflation` times the sampling variance, plus that of
    the `allowance`."""

    value: Floats
    error: SamplingError
    # What the estimates would miss by if the fitted curve were true: the bootstrap's bias.
    bias: Floats
    # For bias that may be left, and for the error of an average over the rows.
    allowance: Factor
    # For weights that were themselves chosen from the data.
    inflation: Floats | float = 1.0

    @cached_property
    def law(self) -> JointLaw:
        return self.error.law()

    @cached_property
    def standard_error(self) -> Floats:
        return np.sqrt(self.inflation * self.law.standard_error**2 + self.allowance.variance())

    @cached_property
    def factor(self) -> Factor:
        """Of the whole variance."""
        return self.law.factor.scaled(np.sqrt(self.inflation)) + self.allowance

    def mapped(self, value: Floats, slope: Floats | float) -> "Estimates":
        """A smooth function of each estimate, with this value and slope: the delta method."""
        error, allowance = self.error.scaled(slope), self.allowance.scaled(slope)
        return Estimates(value, error, self.bias * slope, allowance, self.inflation)

    def combined(self, matrix: Floats) -> "Estimates":
        """The (new points, points) linear combinations. Unusable points must get no weight."""
        return Estimates(
            matrix @ np.nan_to_num(self.value),
            self.error.combined(matrix),
            matrix @ np.nan_to_num(self.bias),
            self.allowance.combined(matrix),
            float(np.nanmedian(self.inflation)),
        )

    def __sub__(self, other: "Estimates") -> "Estimates":
        """Point by point; or, if the other has one point, each estimate less that one."""
        inflation = self.inflation
        if np.ndim(inflation) or np.ndim(other.inflation):
            mine, theirs = self.law.standard_error**2, other.law.standard_error**2
            pooled = (inflation * mine + other.inflation * theirs) / (mine + theirs)
            inflation = np.nan_to_num(pooled, nan=1.0)
        return Estimates(
            self.value - other.value,
            self.error - other.error,
            self.bias - other.bias,
            self.allowance + other.allowance.scaled(-1.0),
            inflation,
        )
