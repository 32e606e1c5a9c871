"""Joins the fitted terms to the groups' curves and to their covariance."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats
from engine.base.interval import Interval
from engine.base.warning import BandWarning
from engine.covariance.estimates import Estimates, OperatorError
from engine.covariance.interface import Covariance, Dependence
from engine.covariance.law import Factor, JointLaw, independent_sum
from engine.data.rows import Modelled, Rows
from engine.models.groups import GroupRows
from engine.smoothers.combined import DerivativeSum
from engine.smoothers.operator import Operator
from engine.smoothers.pilots import PilotFor
from engine.smoothers.smoothed import Smoothed, Target
from engine.smoothers.smoother import Smoother
from engine.terms.partial import FittedSeason, PartialFit


class PartialResiduals:
    """One group's response once the other terms are taken out. It needs no more scoring, and goes
    back to y's scale as the average over those terms."""

    def __init__(self, fit: PartialFit, group: GroupRows) -> None:
        self._family, self._offsets = fit.response, fit.offsets
        self.unit, self.link = self._family.unit, self._family.link
        self.always_noisy = self._family.always_noisy
        self.rows = replace(group.rows, y=fit.rows.y[group.members])
        if (model := fit.rows.modelled) and fit.rows.weights is not None:
            self.rows = replace(
                self.rows,
                weights=fit.rows.weights[group.members],
                modelled=Modelled(model.variances[group.members], model.freedom),
            )

    def working(self, pilot_for: PilotFor) -> Rows:
        return self.rows

    def derivative(
        self, order: int, working: Callable[[int], Floats]
    ) -> tuple[Floats | float, DerivativeSum]:
        return self._family.averaged_over(self._offsets).derivative(order, working)

    def finish(self, working: Interval, target: Target) -> Interval:
        return self._family.averaged_over(self._offsets).finish(working, target)

    def findings(self, fit: Smoothed) -> Iterable[BandWarning]:
        return self._family.findings(fit)


def long_run_variance(
    dependence: Dependence, groups: Sequence[GroupRows], fit: PartialFit
) -> float | None:
    """Of the partial residuals, at the finest detail that their own pilot curve shows."""
    found = []
    for group in groups:
        rows = PartialResiduals(fit, group).rows
        with group.speaking([]):
            if (pilot := dependence.study(rows).pilot(rows)) is None:
                return None
        found.append(pilot.noise[min(int(pilot.kept.sum()), len(pilot.noise) - 1)])
    return float(np.mean(found))


@dataclass(frozen=True)
class TermsLaw:
    """The fitted terms, and the `Covariance` of estimates that pass through them."""

    fit: PartialFit
    groups: Sequence[GroupRows]
    smoothed: Sequence[Smoothed]
    covariance: Covariance
    variance_inflation: float

    def added(self, group: int, given: Floats, orders: DerivativeSum) -> Floats:
        """What the breaks add to a sum of the curve's derivatives at these x."""
        return np.asarray(sum(c * self.fit.broken(group, given, k)[0] for k, c in orders.items()))

    def slopes(
        self, group: int, given: Floats, orders: DerivativeSum, smoother: Smoother
    ) -> Floats:
        """(points, theta): how that sum moves with the terms' estimates. The kernel has smoothed
        what they took out of the rows, and the breaks are put back."""
        slopes, spline = np.zeros((len(given), self.fit.size)), self._splines[group]
        slopes[:, : len(spline)] = -smoother.apply(spline).T
        for order, factor in orders.items():
            columns = self.fit.broken(group, given, order)[1]
            slopes[:, self.fit.break_span(group)] += np.reshape(factor, (-1, 1)) * columns
        return slopes

    def law(self, operator: Operator) -> JointLaw:
        """The errors' part, corrected for the terms' degrees of freedom; and the part that is the
        bias of the terms' penalties and the error of the average over the rows."""
        assert operator.terms is not None
        errors, count = self.covariance.law(operator), operator.points
        errors = replace(
            errors, standard_error=errors.standard_error * self.variance_inflation**0.5
        )
        rest = Factor(count, {"other terms": self._allowance @ operator.terms.T})
        known = JointLaw(np.sqrt(rest.variance()), np.full(count, np.inf), lambda: rest)
        return independent_sum([errors, known], count)

    def variance_of_total(self, values: Mapping[int, Floats]) -> float:
        return self.covariance.variance_of_total(values)

    def season(self, season: FittedSeason, phases: Floats) -> Estimates:
        """On the working scale, against the trend."""
        values, columns = season.at(phases)
        slopes = np.zeros((len(phases), self.fit.size))
        slopes[:, season.span] = columns
        error = OperatorError(Operator(len(phases), {}, slopes), self)
        return Estimates(values, error, np.zeros(len(phases)), Factor(len(phases)))

    @cached_property
    def _splines(self) -> list[Floats]:
        return [
            self.fit.spline_at_nodes(group, each.nodes, each.rows.weights)
            for group, each in enumerate(self.smoothed)
        ]

    @cached_property
    def _allowance(self) -> Floats:
        scores, direction = self.fit.average_scores()
        by_group = {index: scores[group.members] for index, group in enumerate(self.groups)}
        error = np.sqrt(self.covariance.variance_of_total(by_group)) if scores.any() else 0.0
        return np.vstack([self.fit.bias_factor, error * direction])
