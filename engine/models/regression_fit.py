"""Steps 1 and 2 for a regression: the fit at the rows, its residuals, and their variance."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Mask
from engine.data.design import Design
from engine.data.reach import Stretches, stretches
from engine.data.rows import Rows
from engine.errors import DataError
from engine.noise.patches import Patches
from engine.noise.scale import ConstantNoise, Noise, VaryingNoise
from engine.noise.squares import Differences, Residuals, Squares
from engine.options import BandOptions
from engine.smoothing.binning import Binning, Unbinned, bin_rows
from engine.smoothing.local_polynomial import LocalPolynomial
from engine.smoothing.smoother import Smoother

# By covariates, in kernel standard deviations: the cells that stand for the rows, and the coarser
# ones whose nodes (anchors) carry the fitted values. The estimate is then within 2% of a standard
# error of the exact one.
_CELL_WIDTH = {1: 1 / 6, 2: 1 / 5, 3: 1 / 5}
_ANCHOR_WIDTH = {1: 1 / 2, 2: 0.8, 3: 1.2}
# The Epanechnikov kernel ends in a corner, which takes cells this many times finer.
_CORNER_REFINEMENT = 2
# However wide the kernel, the noise must still be resolved along x.
_FEWEST_CELLS = {1: 64, 2: 16, 3: 8}
# A row with more leverage than this is its own fit, and has no residual to speak of.
_ALONE = 0.99
_FEWEST_RESIDUALS = 5


class RegressionFit:
    """`options` has its defaults and `binning` resolved. `finest` is the least kernel spread
    that will be used on these nodes, if that is less than the recipe's."""

    def __init__(
        self,
        rows: Rows,
        design: Design,
        recipe: LocalPolynomial,
        options: BandOptions,
        finest: Floats | None = None,
    ) -> None:
        self.rows, self.design, self.recipe = rows, design, recipe
        self.root_weights = None if rows.weights is None else np.sqrt(rows.weights)
        self._bin(options.binning == "on", recipe.spread if finest is None else finest)
        curve = replace(recipe, derivative=0, terms=((1.0, 1.0),))
        self._hat = self._world_hat = curve.at(self._anchors.x, self.nodes.x, self.nodes.weights)
        # Resamples scatter about the curve whose derivative the estimate is, away from the ends.
        self.world = replace(curve, degree=recipe.degree - recipe.derivative)
        if recipe.derivative:
            self._world_hat = self.world.at(self._anchors.x, self.nodes.x, self.nodes.weights)

        self.node_y = self.nodes.project(rows.y)
        self.node_world = self._smooth(self._world_hat, self.node_y)
        curve_at_nodes = (
            self._smooth(self._hat, self.node_y) if recipe.derivative else self.node_world
        )
        self.residuals = self._residuals(rows.y, curve_at_nodes)
        self.trusted = self._trusted_rows()
        self._all_trusted = bool(self.trusted.all())

        self.squares: Squares = (
            self.differences
            if options.variance == "difference"
            else Residuals(self.residuals_of, self.trusted * 1.0, self.leverage)
        )
        self.varying = (
            self._noise_varies() if options.noise == "auto" else options.noise == "varying"
        )
        self.noise: Noise = ConstantNoise(self.squares, rows.n)
        if self.varying:
            kurtosis = _shape(self._of_trusted(self.residuals))[1]
            self.noise = VaryingNoise(self.squares, self._patches, design.extent, rows.y, kurtosis)

    def world_of(self, y: Floats) -> Floats:
        """The curve about which resamples of y scatter: the fitted values. (n,) to (n,)."""
        return self.nodes.expand(self._smooth(self._world_hat, self.nodes.project(y)))

    @cached_property
    def world_at_rows(self) -> Floats:
        return self.nodes.expand(self.node_world)

    def residuals_of(self, y: Floats) -> Floats:
        """Residuals on the scale of a unit-weight row. (..., n) to (..., n)."""
        if y is self.rows.y:
            return self.residuals
        return self._residuals(y, self._smooth(self._hat, self.nodes.project(y)))

    def error_pool(self, y: Floats, residuals: Floats) -> tuple[Floats, Floats | None]:
        """Step 2: centred residuals to draw from, and each row's scale of error, if they differ."""
        scale: Floats | None = None if self.root_weights is None else 1 / self.root_weights
        if self.varying:
            sigma = self.noise.at_rows(y)
            residuals = residuals / sigma
            scale = sigma if scale is None else sigma * scale
        pool = self._of_trusted(residuals)
        pool = pool - pool.mean()
        if self.varying:
            pool /= np.sqrt(pool @ pool / len(pool))
        return pool, scale

    @cached_property
    def errors(self) -> tuple[Floats, Floats | None]:
        return self.error_pool(self.rows.y, self.residuals)

    @cached_property
    def error_shape(self) -> tuple[float, float]:
        """The skewness and kurtosis of the pool."""
        return _shape(self.errors[0])

    @cached_property
    def differences(self) -> Differences:
        return Differences(self.rows, self._stretches.last[:-1])

    @cached_property
    def leverage(self) -> Floats:
        """The weight of each row in its own fit."""
        own = np.where(self._hat.usable, self._hat.own, 1 / self._anchors.weights)
        own = self.nodes.expand(self._anchors.expand(own))
        return np.clip(own if self.rows.weights is None else own * self.rows.weights, 0, 1)

    @cached_property
    def binary(self) -> bool:
        y = self.rows.y
        return len(np.unique(y[:64])) <= 2 and bool(((y == y.min()) | (y == y.max())).all())

    @cached_property
    def _stretches(self) -> Stretches:
        return stretches(self.design.axes[0], self.recipe.spread[0], self.recipe.degree)

    @cached_property
    def _patches(self) -> Patches:
        return Patches(self.rows, self.design)

    def _bin(self, binned: bool, spread: Floats) -> None:
        rows, d = self.rows, self.rows.covariates
        self.nodes: Binning = Unbinned(rows.x, rows.weights)
        self._anchors: Binning = self.nodes
        if binned:
            # Higher degrees and derivatives have weights that swing faster.
            swing = 1 + (self.recipe.degree // 2 + self.recipe.derivative) / 2
            finest = self.design.extent / _FEWEST_CELLS[d]
            corner = _CORNER_REFINEMENT if self.recipe.kernel.name == "epanechnikov" else 1
            width = np.minimum(_CELL_WIDTH[d] * spread / swing / corner, finest)
            self.nodes = bin_rows(rows.x, rows.weights, width, ascending=True)
            width = np.minimum(_ANCHOR_WIDTH[d] * self.recipe.spread / swing, 2 * finest)
            self._anchors = bin_rows(self.nodes.x, self.nodes.weights, width)

    def _smooth(self, hat: Smoother, node_y: Floats) -> Floats:
        fitted = hat.apply(node_y)
        if not hat.usable.all():
            fitted = np.where(hat.usable, fitted, self._anchors.project(node_y))
        return self._anchors.expand(fitted)

    def _residuals(self, y: Floats, curve_at_nodes: Floats) -> Floats:
        residuals = y - self.nodes.expand(curve_at_nodes)
        if self.root_weights is not None:
            residuals *= self.root_weights
        return residuals

    def _of_trusted(self, values: Floats) -> Floats:
        return values if self._all_trusted else values[self.trusted]

    @cached_property
    def _crowded(self) -> bool:
        """No row has enough leverage to matter."""
        heaviest = 1.0 if self.rows.weights is None else self.rows.weights.max()
        return bool((self._hat.own * heaviest < 0.05).all())

    def _trusted_rows(self) -> Mask:
        trusted = np.ones(self.rows.n, bool) if self._crowded else self.leverage < _ALONE
        if self.rows.covariates == 1 and not (runs := self._stretches).supported.all():
            trusted &= np.repeat(runs.supported, runs.last - runs.first + 1)
        if np.count_nonzero(trusted) < _FEWEST_RESIDUALS:
            raise DataError(
                "bandwidth_too_small",
                "At this bandwidth too few rows lie near each other to fit a curve and measure "
                "the noise. Give a larger bandwidth or a lower degree, or send more rows.",
            )
        return trusted

    def _noise_varies(self) -> bool:
        # The variance of a yes-or-no outcome follows its mean.
        if self.binary and self.rows.y.any():
            return True
        sizes = np.abs(self.residuals)
        if not self._crowded:
            sizes /= np.sqrt(1 - np.minimum(self.leverage, _ALONE))
        if not self._all_trusted:
            sizes *= self.trusted
        return self._patches.differ(sizes, self.trusted * 1.0)


def _shape(residuals: Floats) -> tuple[float, float]:
    """Skewness and kurtosis about zero."""
    squares = residuals * residuals
    variance = squares.mean()
    if not variance > 0:
        return 0.0, 3.0
    n = len(residuals)
    return float(squares @ residuals / n / variance**1.5), float(
        squares @ squares / n / variance**2
    )
