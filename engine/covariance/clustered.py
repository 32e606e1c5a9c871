"""Errors that depend on one another, in any way, within a cluster and not across clusters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.warning import BandWarning
from engine.covariance.cluster_pilot import cluster_pilot
from engine.covariance.heteroskedastic import IndependentCovariance, NodeVariances
from engine.covariance.interface import Covariance, Noise, Stratum, Structure
from engine.covariance.labels import canonical_places
from engine.covariance.law import Factor, JointLaw
from engine.covariance.leverage import cluster_leverage
from engine.covariance.random_intercept import fit_random_intercept, interaction_share
from engine.covariance.sandwich import Sandwich, Working, connected
from engine.covariance.scores import Scores
from engine.covariance.units import Units, UnitSums, smoothed
from engine.data.rows import Rows
from engine.errors import DataError
from engine.smoothers import combined
from engine.smoothers.operator import Operator
from engine.smoothers.smoothed import Smoothed, Target
from engine.smoothers.smoother import Smoother
from engine.smoothers.spline import Trend

# A band needs the first number of clusters, and is warned of under the second.
FEWEST_CLUSTERS, _FEW_CLUSTERS = 3, 10
_PROBES = 24


def clusters(rows: Rows, column: str = "cluster") -> Units:
    """The column holds codes from `with_canonical_labels`."""
    units = Units(rows.columns[column].astype(np.intp), "clustered", column)
    if units.count < FEWEST_CLUSTERS:
        what = "clusters" if column == "cluster" else f"values of {column}"
        raise DataError(
            "too_few_clusters",
            f"A band needs at least {FEWEST_CLUSTERS} {what}, and there are {units.count}: nothing "
            "else shows how much they differ. Send more of them, or fit each one by itself.",
        )
    return units


def few_clusters(units: Units) -> Iterator[BandWarning]:
    if units.column and units.count < _FEW_CLUSTERS:
        what = "clusters" if units.column == "cluster" else f"values of {units.column}"
        message = (
            f"There are only {units.count} {what}. The band is wide to allow for that, and holds "
            "only if none of them is far unlike the rest. Plot each one by itself to check, or "
            "send more of them."
        )
        yield BandWarning(code="few_clusters", message=message)


@dataclass(frozen=True)
class SingleRows:
    """Independent rows, whose variances need not follow their weights: each is a cluster."""

    varying: bool | None

    def study(self, rows: Rows) -> Structure:
        codes = np.arange(rows.n) if rows.covariates == 1 else canonical_places(rows)
        return InUnits(Units(codes, "independent"), self.varying)

    def couple(self, groups: Sequence[Rows], structures: Sequence[Structure]) -> None:
        return None


@dataclass(frozen=True)
class InUnits:
    units: Units
    varying: bool | None

    def pilot(self, rows: Rows) -> Trend:
        return cluster_pilot(rows, [self.units])

    def validation_units(self, rows: Rows) -> Indices:
        return np.asarray(np.cumsum(self.units.sizes > 0)[self.units.codes])

    def about(self, smoothed: Smoothed) -> Noise:
        return ClusteredNoise(smoothed, self.units, self.varying)


class ClusteredNoise:
    def __init__(self, fit: Smoothed, units: Units, varying: bool | None) -> None:
        self.fit, self.units, rows = fit, units, fit.rows
        self.weights = rows.weights_or_ones
        leverage = cluster_leverage(fit, units)
        # What the fit has left of the clusters' own degrees of freedom.
        self.freedom = units.count - float(leverage.sum())
        residuals = fit.residuals / np.sqrt(self.weights) * fit.trusted
        self.residuals = residuals / np.sqrt(1 - leverage)[units.codes]
        self.absent = not residuals.any()
        self.model = fit_random_intercept(fit, units, self.residuals, varying)
        self.nodes = NodeVariances.of_rows(fit.nodes, rows.weights, self.model.variances)
        self.settings: dict[str, object] = {
            "dependence": units.dependence,
            "noise": "varying" if self.model.varying else "constant",
            "variance": None if rows.modelled else "residual",
            "shared_times": "yes" if units.column == "time" else "no",
        }

    def along_x(self, x: Floats) -> Floats:
        return self.nodes.along_x(x) * self._design_effect

    def bootstrap(self, target: Target) -> None:
        return None

    def findings(self) -> Iterator[BandWarning]:
        return few_clusters(self.units)

    @classmethod
    def covariances(cls, strata: Sequence[Stratum["ClusteredNoise"]]) -> list[Covariance]:
        sets = connected([stratum.noise.units for stratum in strata])
        return [ClusterCovariance([strata[k] for k in each]) for each in sets]

    @cached_property
    def _design_effect(self) -> float:
        return design_effect(self.fit, ClusterCovariance([Stratum(0, self)]), self.nodes)


def design_effect(fit: Smoothed, covariance: Covariance, independent: NodeVariances) -> float:
    """How many times the variance that independent rows would give, for the difference of the fits
    at two bandwidths. It is by such differences that a bandwidth is judged."""
    nodes, specification = fit.nodes, fit.specification
    probes = nodes.x[np.linspace(0, len(nodes.x) - 1, _PROBES + 2).astype(int)[1:-1]]
    pair = [
        replace(specification, bandwidth=specification.bandwidth * k).at(
            probes, nodes.x, nodes.weights
        )
        for k in (0.7, 1.5)
    ]
    signs = np.where([smoother.usable for smoother in pair], [[1.0], [-1.0]], np.nan)
    block = combined.summed(pair, signs, slice(None))
    contrast = Smoother(lambda: iter([block]), _PROBES, len(nodes.x))
    law = covariance.law(Operator(_PROBES, {0: contrast}))
    ratio = np.nansum(law.standard_error**2) / contrast.variance(independent.variances).sum()
    return float(ratio) if ratio > 0 else 1.0


class _GroupScores:
    def __init__(self, stratum: Stratum[ClusteredNoise]) -> None:
        self._stratum, self._noise = stratum, stratum.noise
        self.units = stratum.noise.units
        self.leverage = self.units.totals(stratum.noise.fit.leverage)

    def scores(self, chosen: Indices) -> Scores:
        return self.of(self.sums(chosen), self._noise.residuals)

    def sums(self, chosen: Indices) -> UnitSums:
        return UnitSums(self.units, chosen, self._noise.fit.nodes, self._shares)

    def of(self, sums: UnitSums, values: Floats) -> Scores:
        influence, of_terms = self._stratum.influence, None
        if influence is not None:
            of_terms = influence.where(sums.rows).totals(sums.codes, values[sums.rows])
        at_nodes = {self._stratum.group: sums(values, self._noise.weights)}
        return Scores(sums.codes.count, at_nodes, of_terms)

    @cached_property
    def _shares(self) -> tuple[Indices, Floats]:
        return self._noise.fit.nodes.shares()


class ClusterCovariance:
    """The sandwich of some groups that share clusters, with a random intercept as its working
    model: l_g = between * (sum_i a_i sigma_i)^2 + within * sum_i (a_i sigma_i)^2, over g's rows."""

    def __init__(self, strata: Sequence[Stratum[ClusteredNoise]]) -> None:
        self._strata, noises = strata, [stratum.noise for stratum in strata]
        self._name = f"{noises[0].units.column or 'units'} from group {strata[0].group}"
        groups = [_GroupScores(stratum) for stratum in strata]
        self._sandwich = Sandwich(self._name, groups)
        self._independent = [
            IndependentCovariance(s.group, s.noise.nodes, np.inf, s.influence) for s in strata
        ]
        self._interaction = interaction_share([n.model for n in noises], [n.units for n in noises])
        self._intercepts, self._squares, self._shares = [], [], []
        for group, noise in zip(groups, noises, strict=True):
            sums, model = group.sums(self._sandwich.influential), noise.model
            self._intercepts.append(group.of(sums, np.sqrt(model.between * model.variances)))
            squares = sums(model.variances, noise.weights**2)
            self._squares.append(squares * (1 / noise.fit.nodes.weights))
            self._shares.append(sums.codes.totals(noise.weights[sums.rows]) / noise.weights.sum())

    def law(self, operator: Operator) -> JointLaw:
        first = self._strata[0].noise
        if operator.terms is None and not any(s.group in operator.smoothers for s in self._strata):
            zeros = np.zeros(operator.points)
            return JointLaw(zeros, zeros + np.inf, lambda: Factor(operator.points))
        law = self._sandwich.law(operator, self._working(operator))
        variance = law.standard_error**2 * first.units.inflation
        if first.fit.rows.modelled:
            # Residuals show nothing where no event fell.
            least = sum(
                part.variance(operator) * min(stratum.noise.model.within, 1.0)
                for part, stratum in zip(self._independent, self._strata, strict=True)
            )
            variance = np.maximum(variance, least)
        return JointLaw(np.sqrt(variance), law.freedom, law.correlated_as)

    def variance_of_total(self, values: Mapping[int, Floats]) -> float:
        codes = np.concatenate([stratum.noise.units.codes for stratum in self._strata])
        totals = np.bincount(codes, np.concatenate([values[s.group] for s in self._strata]))
        count = np.count_nonzero(np.bincount(codes))
        return float(totals @ totals * count / (count - 1))

    def _working(self, operator: Operator) -> Working:
        pairs = zip(self._strata, self._intercepts, strict=True)
        own = [
            intercepts.of(operator)
            for stratum, intercepts in pairs
            if operator.terms is not None or stratum.group in operator.smoothers
        ]
        loadings = np.sum(own, axis=0)
        variances = (1 - self._interaction) * loadings**2
        variances += self._interaction * np.square(own).sum(axis=0)
        for index, stratum in enumerate(self._strata):
            variances = variances + stratum.noise.model.within * self._within(index, operator)

        def factor() -> Factor:
            shared = loadings * np.sqrt(1 - self._interaction)
            blocks = {f"intercepts of {self._name}": shared}
            parts = zip(self._independent, self._strata, strict=True)
            within = (p.factor(operator).scaled(np.sqrt(s.noise.model.within)) for p, s in parts)
            return sum(within, Factor(operator.points, blocks))

        noises = [s.noise for s in self._strata if s.group in operator.smoothers]
        # With single rows in a group, the model cannot say how much cancels between groups.
        known = len(noises) == 1 or all(n.fit.rows.n >= 2 * n.units.count for n in noises)
        freedom = min((noise.freedom for noise in noises), default=0.0) if known else 0.0
        return Working(variances, freedom, factor)

    def _within(self, index: int, operator: Operator) -> Floats | float:
        """(clusters, points): sum_i (a_i sigma_i)^2 over each cluster's rows in one group."""
        smoother = operator.smoothers.get(self._strata[index].group)
        parts: Floats = np.zeros((1, 1))
        kernel: Floats = np.zeros(operator.points)
        if smoother is not None:
            parts = np.maximum(smoothed(self._squares[index], smoother, power=2), 0.0)
        if operator.terms is None:
            return parts
        # What the other terms add is shared out by the clusters' weights.
        if smoother is not None:
            kernel = smoother.variance(self._strata[index].noise.nodes.variances)
        total = self._independent[index].variance(operator)
        added = np.outer(self._shares[index], np.maximum(total - kernel, 0.0))
        return np.asarray(parts * np.fmin(total / kernel, 1.0) + added)
