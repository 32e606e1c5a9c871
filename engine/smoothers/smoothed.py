"""Smoothed rows: the fit at the rows, its residuals, and its weights elsewhere.

Many rows are binned twice (see `binning.py`). Fine *nodes* stand for the rows in every estimate.
Coarser *anchors* are where the fit is evaluated, to be interpolated back to the rows for residuals.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Mask
from engine.data.design import Design
from engine.data.reach import Stretches, near_rows, stretches
from engine.data.rows import Rows
from engine.errors import DataError
from engine.smoothers.binning import Binning, Unbinned, bin_rows
from engine.smoothers.combined import DerivativeSum, derivatives
from engine.smoothers.local_polynomial import MANY_NODES, LocalPolynomial
from engine.smoothers.smoother import Smoother

# By covariates, in kernel standard deviations: the cells that stand for the rows, and the coarser
# ones whose nodes (anchors) carry the fitted values. The estimate is then within 2% of a standard
# error of the exact one.
_CELL_WIDTH = {1: 1 / 6, 2: 1 / 5, 3: 1 / 5}
_ANCHOR_WIDTH = {1: 1 / 2, 2: 0.8, 3: 1.2}
# The Epanechnikov kernel ends in a corner, which takes cells this many times finer.
_CORNER_REFINEMENT = 2
# However wide the kernel, the noise must still be resolved along x.
_FEWEST_CELLS = {1: 64, 2: 16, 3: 8}
# A row with more leverage than this is interpolated, and has no residual to speak of.
ALONE = 0.99
_FEWEST_RESIDUALS = 5
# The absolute weights of a sound fit add up to little over one. Far more is extrapolation.
# These are the most, by covariates, for a local constant; and what each degree adds.
_MOST_L1_NORM, _L1_NORM_PER_DEGREE = {1: 5.0, 2: 1.5, 3: 2.0}, {1: 3.0, 2: 3.0, 3: 4.0}
# Where the anchors put it above this share of the most, the nodes decide.
_BORDERLINE_L1_NORM = 0.6


class Smoothed:
    """`finest` is the least kernel spread for these nodes, if less than the specification's."""

    def __init__(
        self,
        rows: Rows,
        design: Design,
        specification: LocalPolynomial,
        binned: bool,
        finest: Floats | None = None,
    ) -> None:
        # Cells err far more than single precision does.
        specification = replace(specification, rough=binned)
        self.rows, self.design, self.specification = rows, design, specification
        self.binned = binned
        self.root_weights = None if rows.weights is None else np.sqrt(rows.weights)
        self._bin(binned, specification.spread if finest is None else finest)
        # The anchors then stand for the nodes in all but the estimate and its variance. Residuals,
        # bias and the windows' shapes need less accuracy, and are most of the work.
        self.outlined = binned and rows.covariates > 1 and len(self.nodes.x) > MANY_NODES
        sources: Binning = Unbinned(self.nodes.x, self.nodes.weights)
        self._sources = sources = self.anchors if self.outlined else sources
        curve = specification.of_the_curve()
        self._hat = self._generating_hat = curve.at(self.anchors.x, sources.x, sources.weights)
        # Resamples scatter about the curve whose derivative the estimate is, away from the ends.
        self.generating_fit = replace(curve, degree=specification.degree - specification.derivative)
        if specification.derivative:
            self._generating_hat = self.generating_fit.at(
                self.anchors.x, sources.x, sources.weights
            )

        self.node_y = self.nodes.project(rows.y)
        self.fitted_nodes = self._smooth(self._generating_hat, self.node_y)
        curve_at_nodes = (
            self._smooth(self._hat, self.node_y) if specification.derivative else self.fitted_nodes
        )
        self.residuals = self._residuals(rows.y, curve_at_nodes)
        self.trusted = self._trusted_rows()
        self._all_trusted = bool(self.trusted.all())

    def fitted_values_of(self, y: Floats) -> Floats:
        """The curve about which resamples of y scatter: the fitted values. (..., n) to the same."""
        return self.nodes.expand(self._smooth(self._generating_hat, self.nodes.project(y)))

    @cached_property
    def fitted_values(self) -> Floats:
        return self.nodes.expand(self.fitted_nodes)

    def residuals_of(self, y: Floats) -> Floats:
        """Residuals on the scale of a unit-weight row. (..., n) to (..., n)."""
        if y is self.rows.y:
            return self.residuals
        return self._residuals(y, self._smooth(self._hat, self.nodes.project(y)))

    def smooth(self, node_values: Floats) -> Floats:
        """The fit to other values at the nodes: (..., nodes) to the same."""
        return self._smooth(self._hat, node_values)

    def supported(self, points: Floats) -> Mask:
        return near_rows(
            points, self.nodes.x, self.design, self.specification.spread, self.specification.degree
        )

    @cached_property
    def leverage(self) -> Floats:
        """The hat diagonal: the weight of each row in the fit at that row."""
        hat = np.where(self._hat.usable, self._hat.hat_diagonal, 1 / self.anchors.weights)
        hat = self.nodes.expand(self.anchors.expand(hat))
        return np.clip(hat if self.rows.weights is None else hat * self.rows.weights, 0, 1)

    @cached_property
    def stretches(self) -> Stretches:
        return stretches(
            self.design.axes[0], self.specification.spread[0], self.specification.degree
        )

    def _bin(self, binned: bool, spread: Floats) -> None:
        rows, d = self.rows, self.rows.covariates
        self.nodes: Binning = Unbinned(rows.x, rows.weights)
        self.anchors: Binning = self.nodes
        if binned:
            # Higher degrees and derivatives have weights that oscillate faster.
            oscillation = 1 + (self.specification.degree // 2 + self.specification.derivative) / 2
            finest = self.design.extent / _FEWEST_CELLS[d]
            corner = _CORNER_REFINEMENT if self.specification.kernel.name == "epanechnikov" else 1
            width = np.minimum(_CELL_WIDTH[d] * spread / oscillation / corner, finest)
            self.nodes = bin_rows(rows.x, rows.weights, width, ascending=True)
            width = np.minimum(
                _ANCHOR_WIDTH[d] * self.specification.spread / oscillation, 2 * finest
            )
            self.anchors = bin_rows(self.nodes.x, self.nodes.weights, width)

    def _smooth(self, hat: Smoother, node_y: Floats) -> Floats:
        values = self._sources.project(node_y)
        fitted = hat.apply_once(values) if values.ndim == 1 else hat.apply(values)
        if not hat.usable.all():
            fitted = np.where(hat.usable, fitted, self.anchors.project(node_y))
        return self.anchors.expand(fitted)

    def _residuals(self, y: Floats, curve_at_nodes: Floats) -> Floats:
        residuals = y - self.nodes.expand(curve_at_nodes)
        if self.root_weights is not None:
            residuals *= self.root_weights
        return residuals

    def of_trusted(self, values: Floats) -> Floats:
        return values if self._all_trusted else values[..., self.trusted]

    @cached_property
    def crowded(self) -> bool:
        """No row has enough leverage to matter."""
        heaviest = 1.0 if self.rows.weights is None else self.rows.weights.max()
        return bool((self._hat.hat_diagonal * heaviest < 0.05).all())

    def _trusted_rows(self) -> Mask:
        trusted = np.ones(self.rows.n, bool) if self.crowded else self.leverage < ALONE
        if self.rows.covariates == 1 and not (runs := self.stretches).supported.all():
            trusted &= np.repeat(runs.supported, runs.last - runs.first + 1)
        if np.count_nonzero(trusted) < _FEWEST_RESIDUALS:
            raise DataError(
                "bandwidth_too_small",
                "At this bandwidth too few rows lie near each other to fit a curve and measure "
                "the noise. Give a larger bandwidth or a lower degree, or send more rows.",
            )
        return trusted


class Target:
    """Weighted sums of a fit's nodes, which estimate a sum of its derivatives at some points.

    They are by the fit's own specification, unless `mixed`.
    """

    def __init__(
        self, fit: Smoothed, points: Floats, smoother: Smoother, terms: DerivativeSum, mixed: bool
    ) -> None:
        self._fit, self.points, self.smoother, self._terms = fit, points, smoother, terms
        nodes, specification, d = fit.nodes, fit.specification, fit.rows.covariates
        # The fewest nodes that still give the shape of the sums' weights.
        self.sites = nodes if mixed else fit.anchors
        self.l1_norm = (self.coarse if fit.outlined else self.smoother).l1_norms()
        self.usable = self.smoother.usable
        if not max(terms):
            extra = sum(abs(coefficient) for _, coefficient in specification.terms)
            most = (_MOST_L1_NORM[d] + _L1_NORM_PER_DEGREE[d] * specification.degree) * extra
            if fit.outlined:
                borderline = self.usable & (self.l1_norm > _BORDERLINE_L1_NORM * most)
                exact = specification.at(points, nodes.x, nodes.weights, borderline).l1_norms()
                self.l1_norm = np.where(borderline, exact, self.l1_norm)
                self.usable &= self.coarse.usable
            self.usable &= self.l1_norm <= most
        # Short against the bandwidth, yet long enough to pass over a compact kernel's kinks.
        self._step = float(min(specification.spread[0], fit.design.extent[0]) / 4)

    @cached_property
    def coarse(self) -> Smoother:
        """The same sums, of values at the sites."""
        fit = self._fit
        if self.sites.x is fit.nodes.x:
            return self.smoother
        return derivatives(
            fit.specification, self._terms, self.points, self.sites, self.smoother.usable
        )

    @cached_property
    def truth(self) -> Floats:
        return self.truth_of(self._fit.node_y)

    @cached_property
    def bias(self) -> Floats:
        """What the sums would miss by if the fitted curve were true."""
        fit = self._fit
        if fit.outlined:
            return self.coarse.apply(fit.anchors.project(fit.fitted_nodes - fit.node_y))
        return self.smoother.apply(fit.fitted_nodes) - self.truth

    def truth_of(self, node_y: Floats) -> Floats:
        """What the resamples' true curve is at the points.

        For a derivative this is that of the curve itself, which differs from the estimate near
        the ends and where x is uneven.
        """
        if not max(self._terms):
            return self.smoother.apply(node_y)
        before, here, after = np.split(self._neighbours.apply(node_y), 3, axis=-1)
        slopes = (
            here,
            (after - before) / (2 * self._step),
            (after - 2 * here + before) / self._step**2,
        )
        return np.asarray(sum(factor * slopes[order] for order, factor in self._terms.items()))

    def third_moment(self) -> Floats:
        """Of each sum, if a node's were its variance squared, as that of a log count is."""
        fit = self._fit
        smoother, nodes = (self.coarse, self.sites) if fit.outlined else (self.smoother, fit.nodes)
        result, squares = np.zeros(len(self.points)), nodes.weights**-2.0
        for block in smoother.blocks():
            result[block.rows] = (block.weights**2 * block.weights) @ squares[block.columns]
        return result

    @cached_property
    def _neighbours(self) -> Smoother:
        nodes = self._fit.nodes
        around = np.concatenate([self.points + k * self._step for k in (-1, 0, 1)])
        return self._fit.generating_fit.at(around, nodes.x, nodes.weights, np.tile(self.usable, 3))
