"""A density's design effect: its variance over what independent rows would give.

The estimate is sum_i m_i K_i, for masses m that add up to one. So cluster g's score is the sum of
m_i (K_i - estimate) over its rows, and the effect is their sandwich over sum_i (m_i K_i)^2. The
working model is that one effect holds at every point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.covariance.law import Factor, JointLaw, independent_sum
from engine.covariance.sandwich import Sandwich, Working, connected
from engine.covariance.scores import Scores
from engine.covariance.units import Units, UnitSums, smoothed
from engine.smoothers.kernel_density import KernelDensity
from engine.smoothers.operator import Operator

_PROBES = 64
# However alike two groups' clusters are, so much of their variances is left in a difference.
_LEAST_EFFECT = 0.02


class ClusteredDensity:
    """One of `groups` densities. Each group's estimate is a term of the operator."""

    def __init__(self, fit: KernelDensity, units: Units, group: int = 0, groups: int = 1) -> None:
        self.fit, self.units, self.group, self._groups = fit, units, group, groups
        rows, specification = fit.rows, fit.specification
        self._mass = rows.weights_or_ones / rows.n
        self._shares = fit.nodes.shares()
        self._squares = np.maximum(fit.nodes.project(self._mass) * fit.nodes.weights / rows.n, 0.0)
        self._peak = specification.kernel.height / specification.bandwidth.prod()
        self._probes = rows.x[:: rows.n // _PROBES + 1]
        # A row's share in the estimate at its own place, if that is of the typical height.
        typical = np.mean(fit.density(self._probes))
        self.leverage = units.totals(self._mass) * np.maximum(self._peak / typical, 1.0)

    def operator(self, points: Floats) -> Operator:
        smoother, terms = self.fit.smoother(points), np.zeros((len(points), self._groups))
        terms[:, self.group] = -smoother.apply(self.fit.mass)
        return Operator(len(points), {self.group: smoother}, terms)

    def scores(self, chosen: Indices) -> Scores:
        sums, nodes = UnitSums(self.units, chosen, self.fit.nodes, self._shares), self.fit.nodes
        masses = self._mass * np.sqrt(self.units.count / (self.units.count - 1))
        of_terms = np.zeros((len(chosen), self._groups))
        of_terms[:, self.group] = sums.codes.totals(masses[sums.rows])
        return Scores(len(chosen), {self.group: sums(masses) * nodes.weights}, of_terms)

    def independent(self, operator: Operator, chosen: Indices) -> tuple[Floats, Floats]:
        """The sum of (m_i K_i)^2 within each chosen unit, and over all rows."""
        smoother, nodes = operator.smoothers[self.group], self.fit.nodes
        squares = UnitSums(self.units, chosen, nodes, self._shares)(self._mass**2) * nodes.weights
        return smoothed(squares, smoother, power=2).clip(0.0), smoother.variance(self._squares)

    @cached_property
    def typical_effects(self) -> Floats:
        """At some of the rows, without a working model."""
        return DesignEffect([self]).of(self.operator(self._probes), moderated=False)[0]

    def spare_rows(self) -> Indices:
        """As many rows as the sample is worth, spread over the units, for choosing a bandwidth."""
        n = self.fit.rows.n
        order = np.lexsort([np.random.default_rng(0).random(n), self.units.codes])
        step = np.clip(np.quantile(self.typical_effects, 0.25), 1.0, max(n / 50, 1.0))
        return np.sort(order[np.arange(0, n - 0.5, step).astype(np.intp)])


class DesignEffect:
    """Of groups that share clusters."""

    def __init__(self, groups: Sequence[ClusteredDensity]) -> None:
        self._groups = groups
        self._sandwich = Sandwich(f"units from group {groups[0].group}", groups)

    def of(self, operator: Operator, moderated: bool) -> tuple[Floats, JointLaw]:
        """The effect, and the sandwich's law. Only a single group's can be moderated."""
        groups = [each for each in self._groups if each.group in operator.smoothers]
        parts = [each.independent(operator, self._sandwich.influential) for each in groups]
        by_unit, independent = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        units, freedom, overall = groups[0].units, 0.0, 1.0
        if moderated:
            freedom, overall = units.count - 1.0, float(groups[0].typical_effects.mean())
        modelled = by_unit * overall / units.inflation
        law = self._sandwich.law(
            operator, Working(modelled, freedom, lambda: Factor(operator.points))
        )
        effect = law.standard_error**2 / independent * units.inflation
        return np.where(independent > 1e-290, effect, overall), law


def design_effects(groups: Sequence[ClusteredDensity]) -> dict[int, DesignEffect]:
    """By group."""
    sets = [[groups[k] for k in each] for each in connected([group.units for group in groups])]
    effects = [DesignEffect(each) for each in sets]
    return {g.group: effect for each, effect in zip(sets, effects, strict=True) for g in each}


@dataclass(frozen=True)
class _Part:
    """The errors that independent rows would make in some groups that share clusters."""

    independent: JointLaw
    effect: DesignEffect | None
    operator: Operator

    @cached_property
    def times(self) -> tuple[Floats, JointLaw]:
        assert self.effect is not None
        single = len(self.operator.smoothers) == 1
        effect, sandwich = self.effect.of(self.operator, moderated=single)
        return np.fmax(effect, 1.0 if single else _LEAST_EFFECT), sandwich

    def law(self) -> JointLaw:
        if self.effect is None:
            return self.independent
        (effect, sandwich), error = self.times, self.independent.standard_error

        def factor() -> Factor:
            shared = error * np.sqrt(np.maximum(effect - 1, 0.0))
            return self.independent.factor + sandwich.factor.with_standard_error(shared)

        return JointLaw(error * np.sqrt(effect), np.fmin(sandwich.freedom, 1e9), factor)

    def scaled(self, factors: Floats | float) -> "_Part":
        law = self.independent
        error = law.standard_error * np.abs(factors)
        scaled = JointLaw(error, law.freedom, lambda: law.factor.scaled(factors))
        return replace(self, independent=scaled, operator=self.operator.scaled(factors))

    def meets(self, other: "_Part") -> bool:
        linked = self.effect is not None and self.effect is other.effect
        return linked or bool(self.operator.smoothers.keys() & other.operator.smoothers.keys())

    def __sub__(self, other: "_Part") -> "_Part":
        factor = self.independent.factor + other.independent.factor.scaled(-1.0)
        law = JointLaw(np.sqrt(factor.variance()), self.independent.freedom, lambda: factor)
        return _Part(law, self.effect, self.operator - other.operator)

    def combined(self, matrix: Floats) -> "_Part":
        factor = self.independent.factor.combined(matrix)
        law = JointLaw(np.sqrt(factor.variance()), np.full(len(matrix), np.inf), lambda: factor)
        return replace(self, independent=law, operator=self.operator.combined(matrix))


@dataclass(frozen=True)
class DensityError:
    """The sampling error of a density, or of a difference of densities, in independent parts."""

    parts: tuple[_Part, ...]

    @classmethod
    def of(
        cls, independent: JointLaw, effect: DesignEffect | None, operator: Operator
    ) -> "DensityError":
        return cls((_Part(independent, effect, operator),))

    @property
    def effect(self) -> Floats:
        """Of one density."""
        return self.parts[0].times[0]

    def law(self) -> JointLaw:
        return independent_sum([part.law() for part in self.parts], self.parts[0].operator.points)

    def scaled(self, factors: Floats | float) -> "DensityError":
        return DensityError(tuple(part.scaled(factors) for part in self.parts))

    def combined(self, matrix: Floats) -> "DensityError":
        return DensityError(tuple(part.combined(matrix) for part in self.parts))

    def __sub__(self, other: "DensityError") -> "DensityError":
        """Parts of the same rows are subtracted before their variance is taken."""
        parts = list(self.parts)
        for theirs in other.parts:
            mine = next((each for each in parts if each.meets(theirs)), None)
            parts = [each for each in parts if each is not mine]
            parts.append(mine - theirs if mine else theirs.scaled(-1.0))
        return DensityError(tuple(parts))
