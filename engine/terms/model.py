"""Build the additive model that a request asks for, and choose how smooth it is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.warning import BandWarning
from engine.data.calendar import Cycle
from engine.data.rows import Rows
from engine.families.interface import Family
from engine.terms.additive import (
    AdditiveFit,
    NormalEquations,
    Sums,
    restricted_likelihood,
)
from engine.terms.controls import ControlTerm, control_terms
from engine.terms.curve import Breaks, CurveTerm
from engine.terms.findings import about_terms
from engine.terms.identification import check_identified, check_rows
from engine.terms.partial import AdditiveModel, PartialFit
from engine.terms.pilot import AdditivePilot
from engine.terms.seasons import season_terms

# The spline in x has this many knots times the seventh root of the rows, and at least the second
# number. If it uses more than the share of their freedom, it is fitted again with the most.
_KNOTS_PER_ROOT, _FEWEST_KNOTS, _MOST_KNOTS, _CROWDED = 6.5, 24, 96, 0.65
# Smoothing bias in this model would pass for another term's effect. So it takes this share of the
# penalty that REML chooses.
_UNDERSMOOTHING = 1 / 3
# Where the errors' long-run variance is over this many times their variance, the curve's penalty is
# chosen again, for noise that much less than the long-run one: a jump is biased by any more.
_CORRELATED = 2.0


@dataclass(frozen=True)
class OtherTerms:
    """What was asked for."""

    categorical: Mapping[str, bool]  # for each column to hold level
    cycles: Sequence[Cycle]
    breaks: Breaks

    def partial_out(
        self,
        rows: Rows,
        groups: Sequence[Indices | slice],
        family: Family,
        long_run_variance: Callable[[PartialFit], float | None],
        warnings: list[BandWarning],
    ) -> PartialFit:
        """`groups` are the places of each compared group's rows. `long_run_variance` gives that of
        a fit's partial residuals, or None if they are independent."""
        model, chosen = self._by_restricted_likelihood(rows, groups, family, warnings)
        fit = _undersmoothed(model, chosen, 1.0)
        # REML takes correlated errors for a wiggly curve, which would blur jumps and seasons.
        blurred = (self.cycles or len(self.breaks.places)) and np.ptp(model.working.y)
        noise = long_run_variance(fit) if blurred else None
        if noise is not None and noise > _CORRELATED * chosen.variance:
            of_curve = np.arange(len(chosen.smoothing)) < len(model.curve.basis.penalised)
            inflation = np.where(of_curve, noise / chosen.variance, 1.0)
            cautious = np.maximum(inflation / _CORRELATED, 1.0)
            known, start = _known_variance(model.working), chosen.smoothing * cautious
            chosen = restricted_likelihood(chosen.sums, known, start, cautious)
            fit = _undersmoothed(model, chosen, inflation)
        warnings.extend(about_terms(model, fit))
        return fit

    def _by_restricted_likelihood(
        self,
        rows: Rows,
        groups: Sequence[Indices | slice],
        family: Family,
        warnings: list[BandWarning],
    ) -> tuple[AdditiveModel, AdditiveFit]:
        controls = control_terms(rows, self.categorical, warnings)
        seasons = season_terms(rows, self.cycles)
        others = [season.basis for season in seasons] + [c.basis for c in controls if c.basis]
        factors = [control.codes for control in controls if not control.basis]
        weights = rows.weights_or_ones
        usual = int(np.clip(_KNOTS_PER_ROOT * rows.n ** (1 / 7), _FEWEST_KNOTS, _MOST_KNOTS))
        for knots in (usual, _MOST_KNOTS):
            curve = CurveTerm(rows, groups, self.breaks, knots)
            equations = NormalEquations(bases := [curve.basis, *others], factors, weights)
            if knots == usual:
                check_rows(equations)
                cycles = [ControlTerm(f"season {s.cycle}", s.basis.codes, s.basis) for s in seasons]
                check_identified(equations, curve, [*controls, *cycles])
            response = family(rows)
            penalty = response.link.effect_penalty
            working = response.with_terms(partial(AdditivePilot, rows, bases, factors, penalty))
            if working.modelled and working.weights is not None:
                equations = NormalEquations(bases, factors, working.weights, penalty)
            chosen = restricted_likelihood(
                Sums(equations, working.y), _known_variance(working), None
            )
            if not curve.is_too_coarse(chosen.freedom, _CROWDED):
                break
        terms = curve, self.breaks, seasons, controls
        return AdditiveModel(working, response, groups, *terms, self.categorical), chosen


def _known_variance(working: Rows) -> float | None:
    """A family that models its variance gives precisions as weights."""
    return 1.0 if working.modelled else None


def _undersmoothed(
    model: AdditiveModel, chosen: AdditiveFit, inflation: Floats | float
) -> PartialFit:
    """With lighter penalties. The allowance for their bias takes the prior that REML found."""
    smoothing, pieces = chosen.smoothing * _UNDERSMOOTHING, len(model.curve.basis.penalised)
    # However straight a piece looks, it keeps at least half of its first bend.
    first_bends = [each[0] for each in chosen.sums.equations.eigenvalues[:pieces]]
    smoothing[:pieces] = np.minimum(smoothing[:pieces], first_bends)
    prior = inflation * chosen.variance * _UNDERSMOOTHING / smoothing
    return PartialFit(model, chosen.sums.fit(smoothing, chosen.variance), prior)
