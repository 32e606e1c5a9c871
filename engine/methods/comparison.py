"""The paper's competitors (Section 3.1): nominal limits about one smoother or another."""

from dataclasses import dataclass, replace

from engine.base.warning import BandWarning
from engine.data.rows import Rows
from engine.fits.interface import Fit, Model, Problem, Reshape
from engine.methods.interface import Limits
from engine.methods.level import Level
from engine.methods.templates import Template
from engine.smoothing.local_polynomial import LocalPolynomial


@dataclass(frozen=True)
class Nominal:
    level: Level
    template: Template
    reshape: Reshape

    def fit(self, problem: Problem, rows: Rows, warnings: list[BandWarning]) -> Fit:
        return problem.fixed(rows, self.reshape, warnings)

    def limits(self, on_grid: Model, shown: Model) -> Limits:
        critical, template = self.level.critical, self.template
        warnings = list(template.findings(critical))
        return Limits(*template.limits(shown, critical), critical, False, warnings=warnings)


def undersmoothed(factor: float, recipe: LocalPolynomial) -> LocalPolynomial:
    return replace(recipe, bandwidth=recipe.bandwidth * factor)


def bias_corrected(factor: float, recipe: LocalPolynomial) -> LocalPolynomial:
    """Schucany and Sommers's jackknife: bias grows as an even power of the bandwidth, so the fits
    at h and at h / lambda can be combined to cancel it."""
    ratio = factor ** (2 * ((recipe.degree - recipe.derivative) // 2 + 1))
    return replace(recipe, terms=((1.0, 1 / (1 - ratio)), (1 / factor, -ratio / (1 - ratio))))
