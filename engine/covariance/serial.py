"""Errors that are correlated over short stretches of time, in a form that is not known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.warning import BandWarning
from engine.covariance.blocks import pooled_blocks, time_blocks
from engine.covariance.clustered import InUnits
from engine.covariance.heteroskedastic import IndependentCovariance, NodeVariances
from engine.covariance.interface import Coupling, Covariance, Dependence, Noise, Stratum, Structure
from engine.covariance.series import Series, rough_residuals, study_series
from engine.covariance.shared_series import SharedSeriesCovariance, components
from engine.covariance.shared_times import common_times, move_together, residual_series
from engine.covariance.spectral import Loading, SpectralCovariance
from engine.covariance.spectrum import EVIDENCE, FEWEST_TIMES, FEWEST_TO_TEST, check_times
from engine.data.rows import Rows
from engine.data.timing import is_regular, runs_along
from engine.errors import DataError
from engine.smoothers.operator import Influence
from engine.smoothers.smoothed import Smoothed, Target
from engine.smoothers.spline import Trend

# A narrow peak leaves heavy-tailed residuals, so those must show this much more evidence.
_HEAVY_KURTOSIS, _MORE_EVIDENCE = 5.0, 4.0
_MISFIT = 1e-3
# Cross-validation leaves out runs of this many memories, and of at least this share of the series.
_RUN_MEMORIES, _RUN_SHARE = 4, 1 / 40
# A series is too short if it is worth fewer independent values than this. A strong trend can look
# like a random walk, so each unit of log odds for one only asks for so many values more.
_FEWEST_INDEPENDENT, _MORE_IF_WALKING = 9, 2.5


@dataclass(frozen=True)
class Serial:
    varying: bool | None
    # What holds if the rows show no series; None if they are known to be one.
    otherwise: Dependence | None
    timed: bool  # x holds dates, or there is a column of times
    shared_times: bool | None  # among compared groups; None leaves it to a test

    def study(self, rows: Rows) -> Structure:
        times, certain = rows.columns.get("time"), self.otherwise is None
        if self.otherwise and not (self.timed or _is_regular(rows, times)):
            return self.otherwise.study(rows)
        found: Structure | None = None
        if times is not None and not runs_along(times):
            residuals = rough_residuals(rows) * (1 if rows.weights is None else rows.weights**0.5)
            blocks = time_blocks(times, residuals[None], certain)
            found = InUnits(blocks, self.varying) if blocks else None
        elif (count := int(np.count_nonzero(rows.steps)) + 1) >= (
            FEWEST_TIMES if certain else FEWEST_TO_TEST
        ):
            series = study_series(rows, self.varying)
            needed = EVIDENCE + _MORE_EVIDENCE * (series.kurtosis > _HEAVY_KURTOSIS)
            if certain or (series.spectrum.shows_memory(needed) and not _smooth(rows, series)):
                found = AlongX(rows, series, self.varying)
        elif certain:
            check_times(count)
        if found is None:
            assert self.otherwise is not None
            return self.otherwise.study(rows)
        return found

    def couple(self, groups: Sequence[Rows], structures: Sequence[Structure]) -> Coupling | None:
        columns = [rows.columns.get("time") for rows in groups]
        regular = all(map(_is_regular, groups, columns))
        if self.shared_times is False or (self.otherwise and not (self.timed or regular)):
            return None
        along = all(each is None or runs_along(each) for each in columns)
        times = [rows.x[:, 0] if along else rows.columns["time"] for rows in groups]
        if (common := common_times(times)) is None:
            if self.shared_times:
                message = (
                    f"With shared_times the groups need at least {FEWEST_TIMES} times in common, "
                    "and most of their times. Leave shared_times out."
                )
                raise DataError("times_not_shared", message)
            return None
        if not (self.shared_times or move_together(residual_series(groups, times, common))):
            return None
        if along:
            certain = replace(self, otherwise=None)
            pairs = zip(groups, structures, strict=True)
            series = [s if isinstance(s, AlongX) else certain.study(rows) for rows, s in pairs]
            return shared_along_x(groups, series)
        blocks = pooled_blocks(times, [rough_residuals(rows) for rows in groups])
        return Coupling([InUnits(each, self.varying) for each in blocks])


def _is_regular(rows: Rows, times: Floats | None) -> bool:
    if times is None:
        return rows.on_a_regular_step
    counts = None if rows.counts is None else rows.counts[np.argsort(times)]
    return is_regular(np.sort(times), counts)


def _smooth(rows: Rows, series: Series) -> bool:
    """Whether what is left is so little that it may be only the spline's own misfit."""
    return not rows.modelled and series.spectrum.marginal < _MISFIT**2 * rows.y.var()


def shared_along_x(groups: Sequence[Rows], series: Sequence[Structure]) -> Coupling:
    """Of series whose x is time, and which have their times in common."""
    guides = [(part.rows, AlongX(part.rows, part.series, None)) for part in components(groups)]
    return Coupling(
        [replace(each, shared=True) for each in series if isinstance(each, AlongX)], guides
    )


@dataclass(frozen=True)
class AlongX:
    rows: Rows
    series: Series
    varying: bool | None
    shared: bool = False  # its shocks are the other groups' too

    def pilot(self, rows: Rows) -> Trend:
        return self.series.trend

    def validation_units(self, rows: Rows) -> Indices:
        series, count = self.series, self.series.spectrum.length
        run = np.clip(_RUN_MEMORIES * series.spectrum.memory, max(_RUN_SHARE * count, 1), count / 5)
        return series.ties.spread(np.arange(count) // run).astype(np.intp)

    def about(self, smoothed: Smoothed) -> Noise:
        same = smoothed.rows is self.rows
        series = self.series if same else study_series(smoothed.rows, self.varying)
        return SerialNoise(smoothed, series, self.shared)


class SerialNoise:
    def __init__(self, fit: Smoothed, series: Series, shared: bool) -> None:
        self._fit, self._series, self._shared, rows = fit, series, shared, fit.rows
        self._spectrum = series.spectrum
        self.absent = not fit.residuals.any()
        self.settings: dict[str, object] = {
            "dependence": "serial",
            "noise": "varying" if series.scale.varying else "constant",
            "variance": None if rows.modelled else "residual",
            "shared_times": "yes" if shared else "no",
        }

    def along_x(self, x: Floats) -> Floats:
        waves = self._fit.design.extent[0] / (2 * np.pi * self._fit.specification.spread[0])
        band = self._spectrum.band_of(np.array([int(min(waves, self._spectrum.length))]))
        return np.asarray(self._white.along_x(x) * self._spectrum.typical[band])

    def bootstrap(self, target: Target) -> None:
        return None

    @classmethod
    def covariances(cls, strata: Sequence[Stratum["SerialNoise"]]) -> list[Covariance]:
        if len(strata) > 1 and all(each.noise._shared for each in strata):
            fits = [Stratum(each.group, each.noise._fit, each.influence) for each in strata]
            return [SharedSeriesCovariance(fits)]
        return [each.noise._covariance(each.group, each.influence) for each in strata]

    def findings(self) -> Iterator[BandWarning]:
        spectrum = self._spectrum
        worth = spectrum.length * spectrum.marginal / spectrum.long_run
        if spectrum.walk > 1 and worth < _FEWEST_INDEPENDENT + _MORE_IF_WALKING * spectrum.walk:
            cause = "The series wanders as a random walk does"
        elif spectrum.length < FEWEST_TO_TEST or worth < _FEWEST_INDEPENDENT:
            cause = "The series is short against the time over which its noise persists"
        else:
            return
        message = (
            f"{cause}, so its trend and its noise cannot be told apart, and the band may be too "
            "narrow. Do not read the curve's rises and falls as real; fit the changes from one "
            "row to the next instead, or send a longer series."
        )
        yield BandWarning(code="trend_or_noise", message=message)

    def _covariance(self, group: int, influence: Influence | None) -> Covariance:
        fit, least = self._fit, None
        if model := fit.rows.modelled:
            # Residuals show nothing where no event fell.
            nodes = NodeVariances.of_rows(fit.nodes, fit.rows.weights, model.variances)
            least = IndependentCovariance(group, nodes, model.freedom, influence)
        loading = self._loading(Stratum(group, fit, influence))
        return SpectralCovariance(f"group {group}", self._series, [loading], least)

    def _loading(self, stratum: Stratum[Smoothed]) -> Loading:
        ties = self._series.ties
        times = np.repeat(np.arange(len(ties.starts)), ties.counts)
        return Loading(stratum, times, self._series.deviations[times])

    @cached_property
    def _white(self) -> NodeVariances:
        return self._loading(Stratum(0, self._fit)).white()
