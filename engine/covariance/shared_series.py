"""Compared series that share each time's shocks.

The K series are rotated to the principal components of their residuals, which are uncorrelated.
With a shock that all share, the first holds it, and the others are contrasts that are free of it.
Each component gets a spectrum of its own, so the small variance of a difference is measured on the
differences, and is not what is left of two large variances less their covariance.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Floats
from engine.covariance.interface import Covariance, Stratum
from engine.covariance.law import JointLaw, independent_sum
from engine.covariance.series import Series, study_series
from engine.covariance.shared_times import common_times, means_at, residual_series
from engine.covariance.spectral import Loading, SpectralCovariance
from engine.data.rows import Rows
from engine.smoothers.operator import Operator
from engine.smoothers.smoothed import Smoothed

# A component with this share of the largest one's variance is rounding: one series copies another,
# or they are shares of a whole.
_NOISELESS = 1e-12


@dataclass(frozen=True)
class Component:
    loadings: Floats  # (groups,), of unit length
    rows: Rows  # one for each time that all groups have
    series: Series


def components(groups: Sequence[Rows]) -> Iterator[Component]:
    """Of groups whose x is time, and which have their times in common."""
    times = [rows.x[:, 0] for rows in groups]
    common = common_times(times)
    assert common is not None
    pairs = [means_at(common, at, rows, rows.y) for rows, at in zip(groups, times, strict=True)]
    means, totals = np.array(pairs).transpose(1, 0, 2)
    residuals = residual_series(groups, times, common)
    first = groups[0].where(np.searchsorted(times[0], common))
    variances, directions = np.linalg.eigh(residuals @ residuals.T)
    for loadings in directions.T[variances >= _NOISELESS * variances[-1]]:
        loadings = loadings * np.sign(loadings[np.abs(loadings).argmax()])
        weights = 1 / (loadings**2 @ (totals.mean(axis=1, keepdims=True) / totals))
        rows = replace(
            first, y=loadings @ means, weights=weights / weights.mean(), modelled=None, counts=None
        )
        yield Component(loadings, rows, study_series(rows, None))


class SharedSeriesCovariance:
    def __init__(self, strata: Sequence[Stratum[Smoothed]]) -> None:
        groups = [stratum.noise.rows for stratum in strata]
        times = np.unique(np.concatenate([rows.x[:, 0] for rows in groups]))
        moments = [np.searchsorted(times, rows.x[:, 0]) for rows in groups]
        self._parts: list[Covariance] = []
        for index, part in enumerate(components(groups)):
            deviations = np.interp(times, part.rows.x[:, 0], part.series.deviations)
            loadings = [
                Loading(stratum, at, share * deviations[at])
                for stratum, at, share in zip(strata, moments, part.loadings, strict=True)
            ]
            self._parts.append(SpectralCovariance(f"component {index}", part.series, loadings))

    def law(self, operator: Operator) -> JointLaw:
        return independent_sum([part.law(operator) for part in self._parts], operator.points)

    def variance_of_total(self, values: Mapping[int, Floats]) -> float:
        return self._parts[0].variance_of_total(values)
