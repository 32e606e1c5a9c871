"""An additive penalised spline whose smoothness is averaged over by marginal likelihood.

Each spline is turned into its Demmler-Reinsch modes, which are orthonormal under the weights and
ordered by roughness. The data's coefficient c_j on mode j is its true one, of prior variance v_j,
plus noise of variance n_j; so the fit keeps the share v_j / (v_j + n_j) of it. The prior is
v_j = n (k / frequency_j)^p. The cut-off k and the power p, which is 4 for a cubic smoothing spline
and 2 for a curve with kinks, are averaged over. So is whether there is any such shape at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.base.tables import Codes
from engine.distribution.splines import BSplines, SplineBasis
from engine.smoothers.demmler_reinsch import demmler_reinsch

# The powers, and their prior weights: a curve is drawn with kinks only on good evidence.
_POWERS, _POWER_WEIGHTS = np.array([2.0, 4.0]), np.array([0.02, 1.0])
# The smoothest shape's prior variance runs from this share of the noise, in so many steps, to where
# the roughest has this many times the noise.
_FAINTEST, _STEPS, _STRONGEST = 0.3, 24, 1e4
# The prior variances that are tried for a straight line, against the noise.
_LINE_VARIANCES = np.geomspace(1.0, 1e12, 21)[:, None]
# The prior weight of no shape at all, against one for each of those steps.
_NO_SHAPE = 4.0
# A sandwich variance is averaged over this many neighbouring modes.
_POOLED_MODES = 5
_BACKFITTING_SWEEPS = 5


@dataclass(frozen=True)
class SplineFit:
    """The B-spline coefficients of a function, and of its posterior variance; and for each spline,
    the share of each of its modes that the fit keeps."""

    mean: Floats
    variance: Floats
    shares: Sequence[Floats]

    @property
    def kept(self) -> list[float]:
        return [float(each.mean()) for each in self.shares]

    @property
    def parameters(self) -> float:
        """Their effective number."""
        return float(sum(each.sum() for each in self.shares))


class _Modes:
    """`shapes` is (coefficients, modes). The first `free` span the constant and any lines."""

    def __init__(self, spline: BSplines, gram: Floats) -> None:
        ratios = np.diag(gram) / np.maximum(np.diag(spline.penalty), 1e-300)
        balance = 10 * np.median(ratios[ratios > 0])
        shares, vectors = demmler_reinsch(gram, balance * spline.penalty, 1e-11)
        seen = np.flatnonzero(shares > 1e-8)
        self.shapes = vectors[:, seen] / np.sqrt(shares[seen])
        self.squares = (spline.at_centres @ self.shapes) ** 2
        self.free = min(spline.unpenalised, len(seen))
        roughness = np.maximum(1 / shares[seen][self.free :] - 1, 1e-9)
        decay = (roughness / roughness.min(initial=np.inf)) ** (-_POWERS[:, None] / 4)
        span = _STRONGEST / _FAINTEST / decay.min(axis=1, initial=1.0)
        sizes = _FAINTEST * span[:, None] ** np.linspace(0, 1, _STEPS)
        self.priors = (sizes[:, :, None] * decay[:, None]).reshape(len(_POWERS) * _STEPS, -1)

    def __len__(self) -> int:
        return int(self.shapes.shape[1])


class AdditiveSmoother:
    """`weights` is (rows,). Rows of one unit may share their errors."""

    def __init__(
        self, splines: Sequence[BSplines], basis: SplineBasis, weights: Floats, units: Codes | None
    ) -> None:
        self._basis, self._weights, self._units = basis, weights, units
        self._gram, self._total = basis.gram(weights), float(weights.sum())
        self._terms = [
            (span, _Modes(spline, self._gram[span, span]))
            for spline, span in zip(splines, basis.spans, strict=True)
        ]

    def fit(self, values: Floats, errors: Floats) -> SplineFit:
        """Smooth the (rows,) values, whose noise is like these errors, by backfitting. The first
        spline holds the constant, and the others average zero."""
        sums, gram = self._basis.totals(self._weights * values), self._gram
        of_total, of_modes = self._noise(self._weights * errors)
        mean, variance = np.zeros((2, len(sums)))
        kept: dict[int, Floats] = {}
        for _ in range(_BACKFITTING_SWEEPS if len(self._terms) > 1 else 1):
            for index, (span, modes) in enumerate(self._terms):
                mean[span] = 0.0
                partial = sums[span] - gram[span] @ mean
                level = partial.sum() / self._total
                found = (partial - level * gram[span, span].sum(axis=1)) @ modes.shapes
                kept[index], doubts = _shrinkage(modes, found, of_modes[index])
                mean[span] = modes.shapes @ (kept[index] * found) + level * (index == 0)
                # The constant lies among the free modes, and is not shrunk.
                constant = of_total * (index == 0) - doubts[0]
                variance[span] = modes.squares @ doubts + constant / self._total
        return SplineFit(mean, np.maximum(variance, 0.0), list(kept.values()))

    def residuals(self, values: Floats) -> Floats:
        """About the unpenalised fit, which no curve inflates; scaled up for its parameters."""
        parameters = 0
        for span, modes in self._terms:
            sums = self._basis.totals(self._weights * values)
            coefficients = np.zeros(len(sums))
            coefficients[span] = modes.shapes @ (sums[span] @ modes.shapes)
            values, parameters = values - self._basis @ coefficients, parameters + len(modes)
        return np.asarray(values / np.sqrt(max(1 - parameters / len(values), 0.25)))

    def _noise(self, scores: Floats) -> tuple[float, list[Floats]]:
        """The noise variance in the constant mode and in each spline's modes. With units it is the
        cluster-robust one, where that is larger."""
        alone, units = float(scores @ scores) / self._total + 1e-100, self._units
        if units is None:
            return alone, [np.full(len(modes), alone) for _, modes in self._terms]
        totals, sums = units.totals(scores), self._basis.totals_by(units, scores)
        meat, correction = sums.T @ sums, units.count / max(units.count - 2, 1)
        of_total, found = correction * float(totals @ totals) / self._total, []
        for span, modes in self._terms:
            each = correction * np.sum(meat[span, span] @ modes.shapes * modes.shapes, axis=0)
            each[: modes.free] = (each[: modes.free].sum() - of_total) / max(modes.free - 1, 1)
            near = np.abs(np.subtract.outer(*[np.arange(len(each))] * 2)) <= _POOLED_MODES // 2
            found.append(np.maximum(near @ each / near.sum(axis=1), alone))
        return max(of_total, alone), found


def _shrinkage(modes: _Modes, found: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """For each mode: the share of its coefficient to keep, and its posterior variance. Lines have
    a prior of their own, so that a steep slope does not call for a rough curve."""
    free, shares, spreads = modes.free, np.zeros(len(found)), np.zeros(len(found))
    if free > 1:
        squares = np.full(free - 1, found[:free] @ found[:free] / (free - 1) / noise[0])
        shares[:free], spreads[:free] = (each[0] for each in _averaged(_LINE_VARIANCES, squares))
    if len(found) > free:
        rough = noise[free:]
        shares[free:], spreads[free:] = _averaged(
            modes.priors * (rough[0] / rough),
            found[free:] ** 2 / rough,
            _POWER_WEIGHTS.repeat(_STEPS),
        )
    return shares, shares * noise + spreads * found**2


def _averaged(
    priors: Floats, squares: Floats, weights: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """The posterior mean and variance of the share v / (1 + v), over the rows v of the priors and
    v = 0, given the squares of coefficients whose noise has variance one."""
    shares = priors / (1 + priors)
    gains = (shares * squares - np.log1p(priors)).sum(axis=1) / 2
    top = max(gains.max(), 0.0)
    chances = weights * np.exp(gains - top)
    chances /= chances.sum() + _NO_SHAPE * np.exp(-top)
    mean = chances @ shares
    return mean, np.maximum(chances @ shares**2 - mean**2, 0.0)
