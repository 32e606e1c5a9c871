"""A regression at some points: its curve, or a derivative of it on the caller's own scales."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

from engine.base.arrays import Floats
from engine.base.interval import Interval
from engine.bootstrap.gaussian import GaussianBootstrap
from engine.bootstrap.interface import Bootstrap
from engine.covariance.absent import NoNoise
from engine.covariance.estimates import Estimates, OperatorError
from engine.covariance.interface import Covariance, Noise
from engine.covariance.law import Factor
from engine.families.interface import Response
from engine.models.terms import TermsLaw
from engine.smoothers.combined import DerivativeSum
from engine.smoothers.ladder import FOR_CURVES, FOR_DERIVATIVES, Ladder, Mixture, unmixed
from engine.smoothers.local_polynomial import LocalPolynomial
from engine.smoothers.operator import Operator
from engine.smoothers.smoothed import Smoothed, Target


@dataclass(frozen=True)
class Smooth:
    """One group's smoothed rows. With a ladder, the bandwidth is mixed along x."""

    fit: Smoothed
    response: Response
    noise: Noise
    ladder: Ladder | None = None
    # Every group has the same mixture, so a bias that their curves share cancels between them.
    coupled: bool = False


class RegressionCurve:
    def __init__(
        self,
        group: int,
        smooth: Smooth,
        covariance: Covariance,
        terms: TermsLaw | None,
        given: Floats,
        order: int,
    ) -> None:
        self._group, self._smooth, self._covariance = group, smooth, covariance
        self._other_terms = terms
        self._order, self._given, fit = order, given, smooth.fit
        self._points = fit.rows.x_units.inward(given)
        self._wanted = fit.supported(self._points)
        offset, self._orders = self._linearised()
        self._mixture = mixture = self._sums(self._orders)
        self._target = Target(
            fit, self._points, mixture.smoother, self._orders, mixed=bool(smooth.ladder)
        )
        self.estimate = offset + mixture.estimate
        self.usable = self.informative = self._target.usable
        self.bootstrap: Bootstrap
        if not terms and (paper := smooth.noise.bootstrap(self._target)):
            self.bootstrap = paper
            self.standard_error = mixture.standard_error(paper.standard_error)
        else:
            law = self.estimates.law
            self.bootstrap = GaussianBootstrap(
                law.standard_error, law.freedom, self.estimates.bias, law.scores
            )
            self.standard_error = self.estimates.standard_error

    @cached_property
    def estimates(self) -> Estimates:
        mixture, points = self._mixture, len(self._points)
        operator = Operator(points, {self._group: mixture.smoother})
        source = "bias of all groups" if self._smooth.coupled else f"bias in group {self._group}"
        allowance = Factor(points, {source: mixture.allowance})
        error = OperatorError(operator, self._covariance)
        if terms := self._other_terms:
            slopes = terms.slopes(self._group, self._given[:, 0], self._orders, mixture.smoother)
            error = OperatorError(replace(operator, terms=slopes), terms)
        return Estimates(self.estimate, error, self._target.bias, allowance, mixture.factor)

    @property
    def smooth(self) -> Smooth:
        return self._smooth

    def refitted(self, specification: LocalPolynomial, given: Floats) -> "RegressionCurve":
        """By another smoother at other points, but with this fit's nodes and covariance. It has no
        noise of its own to resample, which spares a pass over the rows."""
        fit = copy(self._smooth.fit)
        fit.specification = specification
        smooth, terms = Smooth(fit, self._smooth.response, NoNoise()), self._other_terms
        return RegressionCurve(self._group, smooth, self._covariance, terms, given, self._order)

    def limits(self, critical: float) -> tuple[Floats, Floats]:
        reach = critical * self.standard_error
        return self.estimate - reach, self.estimate + reach

    def finish(self, lower: Floats, upper: Floats, critical: float) -> Interval:
        working = Interval(self.estimate, lower, upper, self.standard_error)
        if not self._order:
            return self._smooth.response.finish(working, self._target)
        units = self._smooth.fit.rows.x_units
        step = units.scale[0] * units.transform.step(self._given[:, 0])
        return working.scaled(self._smooth.response.unit / step**self._order)

    def _linearised(self) -> tuple[Floats | float, DerivativeSum]:
        """What is wanted, as an offset and a sum of the working curve's derivatives."""
        if not self._order:
            return 0.0, {0: 1.0}

        def derivative(order: int) -> tuple[Floats | float, DerivativeSum]:
            return self._smooth.response.derivative(order, lambda k: self._sums({k: 1.0}).estimate)

        (offset, terms), units = derivative(self._order), self._smooth.fit.rows.x_units
        if not units.transform.is_linear and self._order == 2:
            # The chain rule: a straight line in log x is bent in x.
            slope_offset, slope = derivative(1)
            scale = units.scale[0] * units.transform.step_slope(self._given[:, 0])
            offset = offset - scale * slope_offset
            terms = terms | {k: terms.get(k, 0.0) - scale * factor for k, factor in slope.items()}
        return offset, terms

    def _sums(self, orders: DerivativeSum) -> Mixture:
        """Of the working curve's derivatives, with any breaks put back."""
        smoothed = self._smoothed_sums(orders)
        if not self._other_terms:
            return smoothed
        broken = self._other_terms.added(self._group, self._given[:, 0], orders)
        return replace(smoothed, estimate=smoothed.estimate + broken)

    def _smoothed_sums(self, terms: DerivativeSum) -> Mixture:
        fit, ladder = self._smooth.fit, self._smooth.ladder
        if ladder:
            tuning = FOR_DERIVATIVES if self._order else FOR_CURVES
            return ladder.mix(self._points, self._wanted, terms, tuning, self._order)
        return unmixed(fit.specification, terms, self._points, fit.nodes, fit.node_y, self._wanted)
