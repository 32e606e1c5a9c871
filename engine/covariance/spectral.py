"""The covariance of linear estimates when the errors are a stationary series.

Var(sum_t a_t e_t) = sum over frequencies k of f_k c_k^2, where f is the errors' spectral density
and c the discrete cosine transform of the weights a. It is the frequency-domain form of a
heteroskedasticity and autocorrelation consistent (HAC) covariance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.sparse import csc_array

from engine.base.arrays import Floats, Indices
from engine.base.tables import Codes
from engine.covariance.heteroskedastic import IndependentCovariance, NodeVariances
from engine.covariance.interface import Covariance, Stratum
from engine.covariance.law import Factor, JointLaw
from engine.covariance.series import Series
from engine.covariance.units import Units, UnitSums, dense
from engine.smoothers.operator import Influence, Operator
from engine.smoothers.smoothed import Smoothed

# Weights are summed over at most this many blocks of time before their cosines are taken.
_MOST_BLOCKS = 512
# What varies within those blocks, as a season's weights do, is seen in this many consecutive times.
_STRETCH = 1_024
# The variance of another column's total is by batch means, with this many batches.
_BATCHES = 20


@dataclass(frozen=True)
class Loading:
    """Row i of one group's fit has the error deviations[i] * noise[times[i]]."""

    stratum: Stratum[Smoothed]
    times: Indices  # ascending, in steps from zero
    deviations: Floats

    def white(self) -> NodeVariances:
        """The variances of independent rows that would vary as these do if the noise were white."""
        fit = self.stratum.noise
        weights = fit.rows.weights_or_ones
        variances = self.deviations**2 * np.bincount(self.times, weights)[self.times] / weights
        return NodeVariances.of_rows(fit.nodes, fit.rows.weights, variances)


class SpectralCovariance:
    """Of one noise, which may load on several groups. No variance is less than `least` gives."""

    def __init__(
        self,
        name: str,
        series: Series,
        loadings: Sequence[Loading],
        least: Covariance | None = None,
    ) -> None:
        self._name, self._series, self._loadings, self._least = name, series, loadings, least
        self._length = 1 + max(int(loading.times[-1]) for loading in loadings)
        self._groups = [_Cosines(loading, self._length) for loading in loadings]
        frequencies = self._groups[0].frequencies * series.spectrum.length // self._length
        self._bands = series.spectrum.band_of(frequencies)
        count, shape = len(frequencies), (len(series.spectrum.starts), len(frequencies))
        self._by_band = csc_array((np.ones(count), self._bands, np.arange(count + 1)), shape)

    def law(self, operator: Operator) -> JointLaw:
        spectrum, bands = self._series.spectrum, self._bands
        parts = [group.of(operator) for group in self._groups]
        cosines, hidden = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        energy = self._by_band @ cosines**2
        energy[bands[self._groups[0].blocks - 1]] += hidden
        variance, freedom = spectrum.variance(energy)
        variance = np.where(energy.any(axis=0), variance, 0.0)
        if self._least:
            least = self._least.law(operator)
            variance = np.maximum(variance, least.standard_error**2)
            freedom = 1 / (1 / freedom + 1 / least.freedom)

        def factor() -> Factor:
            loadings = cosines * np.sqrt(spectrum.typical[bands, None])
            return Factor(operator.points, {f"cosines of {self._name}": loadings})

        freedom = np.fmax(1 / (1 / freedom + 1 / self._series.scale.freedom), 2.0)
        return JointLaw(np.sqrt(variance), freedom, factor)

    def variance_of_total(self, values: Mapping[int, Floats]) -> float:
        totals = sum(
            np.bincount(each.times * _BATCHES // self._length, values[each.stratum.group], _BATCHES)
            for each in self._loadings
        )
        return float(np.sum(np.square(totals)))


class _Cosines:
    """The cosine transform, over time, of the weights that an operator gives one group's noise."""

    def __init__(self, loading: Loading, length: int) -> None:
        stratum, deviations = loading.stratum, loading.deviations
        self._group, self._run, fit = stratum.group, -(-length // _MOST_BLOCKS), stratum.noise
        self.blocks = (length - 1) // self._run + 1
        self.frequencies, blocks = np.arange(self.blocks), loading.times // self._run
        sums = UnitSums(Units(blocks, "serial"), self.frequencies, fit.nodes)
        self._at_nodes = dense(sums(deviations, fit.rows.weights))
        if self._run > 1:
            self._white = IndependentCovariance(
                self._group, loading.white(), np.inf, stratum.influence
            )
        if (influence := stratum.influence) is not None:
            totals = influence.totals(Codes(blocks, self.blocks), deviations)
            self._of_terms = self._transform(totals)
            if self._run > 1:
                self._add_quick_cosines(influence, loading, length)

    def of(self, operator: Operator) -> tuple[Floats, Floats]:
        """The (frequencies, points) coefficients, and the energy that the blocks have hidden."""
        cosines = np.zeros((len(self.frequencies), operator.points))
        if (smoother := operator.smoothers.get(self._group)) is not None:
            cosines[: self.blocks] = self._transform(smoother.apply(self._at_nodes))
        if operator.terms is not None:
            used = operator.terms.any(axis=0)
            cosines += self._of_terms[:, used] @ operator.terms[:, used].T
        if self._run == 1:
            return cosines, np.zeros(operator.points)
        # Parseval's identity.
        return cosines, np.maximum(self._white.variance(operator) - (cosines**2).sum(axis=0), 0.0)

    def _transform(self, block_sums: Floats) -> Floats:
        return np.asarray(fft.dct(block_sums, axis=0, norm="ortho") / np.sqrt(self._run))

    def _add_quick_cosines(self, influence: Influence, loading: Loading, length: int) -> None:
        """Of the terms' weights less their blocks' means, from a stretch that stands for all."""
        run = self._run
        count = min(max(_STRETCH // run, 2), length // run) * run
        first = (length - count) // (2 * run) * run
        rows = slice(*np.searchsorted(loading.times, [first, first + count]))
        times = Codes(loading.times[rows] - first, count)
        weights = influence.where(rows).totals(times, loading.deviations[rows])
        weights = weights.reshape(count // run, run, -1)
        within = (weights - weights.mean(axis=1, keepdims=True)).reshape(count, -1)
        cosines = fft.dct(within, axis=0, norm="ortho") * np.sqrt(length / count)
        self._of_terms = np.vstack([self._of_terms, cosines])
        self.frequencies = np.append(self.frequencies, np.arange(count) * length // count)
