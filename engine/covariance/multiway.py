"""Clusters that are crossed by a second grouping, or by shocks that the rows at one time share.

Two-way clustering (Cameron, Gelbach and Miller 2011) gives V = V_1 + V_2 - V_12, from the
covariances by each grouping and by their intersection. V is never taken as less than V_1 or V_2.
Shocks may persist, so for times V_2 is that of the series of the times' means, as in Driscoll and
Kraay (1998) and Thompson (2011), and V_12 is that of what neither a cluster nor a time explains.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.base.arrays import Floats, Indices, without_repeats
from engine.base.tables import Codes
from engine.base.warning import BandWarning
from engine.covariance.blocks import pooled_blocks
from engine.covariance.cluster_pilot import cluster_pilot
from engine.covariance.clustered import (
    FEWEST_CLUSTERS,
    ClusteredNoise,
    InUnits,
    clusters,
    design_effect,
)
from engine.covariance.heteroskedastic import NodeVariances
from engine.covariance.interface import (
    Coupling,
    Covariance,
    JointCovariance,
    Noise,
    Stratum,
    Structure,
)
from engine.covariance.law import Factor, JointLaw
from engine.covariance.modelled import KnownVariances
from engine.covariance.serial import AlongX, shared_along_x
from engine.covariance.series import rough_residuals, study_series
from engine.covariance.shared_times import (
    common_times,
    differ_by_time,
    rough_in_time,
    time_effects,
)
from engine.covariance.spectrum import FEWEST_TIMES
from engine.covariance.units import Units
from engine.data.rows import Rows
from engine.data.timing import is_regular, runs_along
from engine.errors import DataError
from engine.smoothers.operator import Operator
from engine.smoothers.smoothed import Smoothed, Target
from engine.smoothers.spline import Trend

# Groups are paired if each has at least this share of its clusters in another.
_PAIRED = 0.5


@dataclass(frozen=True)
class Clustered:
    varying: bool | None
    shared_times: bool | None  # None leaves it to a test
    dated: bool  # x holds dates

    def study(self, rows: Rows) -> Structure:
        shared = self.shared_times
        if shared is None:
            shared = self._shows_shocks(rows)
        return self._structures([rows], shared)[0]

    def couple(self, groups: Sequence[Rows], structures: Sequence[Structure]) -> Coupling | None:
        if any(isinstance(each, Multiway) and each.shared_times for each in structures):
            found = self._structures(groups, True)
            series = [each.shocks for each in found if isinstance(each, Multiway) and each.shocks]
            if len(series) < len(groups) or common_times([g.x[:, 0] for g in groups]) is None:
                return Coupling(found, together=not series)
            coupling = shared_along_x(groups, series)
            pairs = zip(found, coupling.structures, strict=True)
            joined = [replace(each, shocks=s) for each, s in pairs if isinstance(each, Multiway)]
            return replace(coupling, structures=joined)
        paired = any(_paired(groups, name) for name in _groupings(groups[0]))
        return Coupling(structures) if paired else None

    def _shows_shocks(self, rows: Rows) -> bool:
        if (times := rows.columns.get("time")) is not None and not _x_is_time(rows):
            effects = time_effects(rows, rough_residuals(rows), times, _codes(rows))
            return effects.moments.count >= FEWEST_CLUSTERS and differ_by_time(effects)
        if rows.covariates > 1 or not rows.tied:
            return False
        if self.dated or times is not None:
            return rough_in_time(rows, _codes(rows))
        # Numbers are taken for times if they come at a regular step, and clusters pass along them.
        units, x = clusters(rows), rows.x[:, 0]
        last = np.empty(len(units.sizes))
        last[units.codes] = x
        timed = bool(np.mean(x != last[units.codes]) > 1 / 3) and is_regular(
            without_repeats(rows.given_x[:, 0])
        )
        return timed and rough_in_time(rows, _codes(rows))

    def _structures(self, groups: Sequence[Rows], shared_times: bool) -> list[Structure]:
        groupings = [[clusters(rows, name) for name in _groupings(rows)] for rows in groups]
        if not shared_times:
            return [
                Multiway(units, self.varying) if units[1:] else InUnits(units[0], self.varying)
                for units in groupings
            ]
        # A grouping that is the times themselves would count their shocks twice.
        groupings = [
            units[:1] if _is_time(rows, units[-1]) else units
            for rows, units in zip(groups, groupings, strict=True)
        ]
        if all(
            _x_is_time(rows) and np.count_nonzero(rows.steps) + 1 >= FEWEST_TIMES for rows in groups
        ):
            return [
                Multiway(units, self.varying, True, AlongX(rows, study_series(rows, None), None))
                for rows, units in zip(groups, groupings, strict=True)
            ]
        times = [_times(rows) for rows in groups]
        residuals = [rough_residuals(rows) for rows in groups]
        blocks = pooled_blocks(times, residuals)
        if (count := min(units.count for units in blocks)) < FEWEST_CLUSTERS:
            message = f"Shared times need at least {FEWEST_CLUSTERS} times, and there are {count}."
            raise DataError("too_few_times", message)
        pairs = zip(groupings, blocks, strict=True)
        return [Multiway([*units, by_time], self.varying, True) for units, by_time in pairs]


@dataclass(frozen=True)
class Multiway:
    groupings: Sequence[Units]  # the clusters first
    varying: bool | None
    shared_times: bool = False
    shocks: Structure | None = None  # the series of the times' means, if x is time

    @cached_property
    def overlaps(self) -> list[Units]:
        """The intersection of the clusters with each other grouping."""
        first = self.groupings[0]
        return [
            Units(Codes.of(first.codes * len(other.sizes) + other.codes).of_row, "clustered")
            for other in self.groupings[1:]
        ]

    def pilot(self, rows: Rows) -> Trend | None:
        if self.shocks:
            return self.shocks.pilot(rows)
        return cluster_pilot(rows, self.groupings, self.overlaps)

    def validation_units(self, rows: Rows) -> Indices | None:
        """Those of which there are fewest."""
        fewest = min(self.groupings, key=lambda units: units.count)
        return (self.shocks or InUnits(fewest, self.varying)).validation_units(rows)

    def about(self, smoothed: Smoothed) -> Noise:
        return MultiwayNoise(smoothed, self)


class MultiwayNoise:
    def __init__(self, fit: Smoothed, structure: Multiway) -> None:
        self._fit, rows = fit, fit.rows
        self._first = first = ClusteredNoise(fit, structure.groupings[0], structure.varying)
        others, overlaps = (
            [ClusteredNoise(fit, units, first.model.varying) for units in each]
            for each in (structure.groupings[1:], structure.overlaps)
        )
        self.added: list[Noise] = [first, *others]
        self.overlaps: list[Noise] = [*overlaps]
        if structure.shocks:
            self.added.append(structure.shocks.about(fit))
            remainders = time_effects(rows, rows.y, rows.x[:, 0], _codes(rows)).remainders
            variances = first.model.variances * np.mean(remainders**2 / first.model.variances)
            nodes = NodeVariances.of_rows(fit.nodes, rows.weights, variances + 1e-300)
            self.overlaps.append(KnownVariances(nodes, np.inf))
        self.absent = first.absent
        self.settings = first.settings | {"shared_times": "yes" if structure.shared_times else "no"}

    def along_x(self, x: Floats) -> Floats:
        return self._first.nodes.along_x(x) * self._design_effect

    def bootstrap(self, target: Target) -> None:
        return None

    def findings(self) -> Iterator[BandWarning]:
        for noise in self.added:
            yield from noise.findings()

    @classmethod
    def covariances(cls, strata: Sequence[Stratum["MultiwayNoise"]]) -> list[Covariance]:
        def joint(noises: Sequence[Sequence[Noise]]) -> list[Covariance]:
            return [
                JointCovariance(
                    [
                        Stratum(s.group, each[k], s.influence)
                        for s, each in zip(strata, noises, strict=True)
                        if each[k:]
                    ]
                )
                for k in range(max(map(len, noises)))
            ]

        added, overlaps = [s.noise.added for s in strata], [s.noise.overlaps for s in strata]
        return [MultiwayCovariance(joint(added), joint(overlaps))]

    @cached_property
    def _design_effect(self) -> float:
        return design_effect(self._fit, self.covariances([Stratum(0, self)])[0], self._first.nodes)


@dataclass(frozen=True)
class MultiwayCovariance:
    added: Sequence[Covariance]
    overlaps: Sequence[Covariance]

    def law(self, operator: Operator) -> JointLaw:
        """The degrees of freedom are Satterthwaite's. The overlaps have many, and are left out."""
        laws = [each.law(operator) for each in self.added]
        variances = np.array([law.standard_error**2 for law in laws])
        overlap = sum(each.law(operator).standard_error ** 2 for each in self.overlaps)
        variance = np.maximum(variances.sum(axis=0) - overlap, variances.max(axis=0))
        freedoms = np.array([law.freedom for law in laws])
        freedom = 1 / np.nansum((variances / variance) ** 2 / freedoms, axis=0)
        return JointLaw(
            np.sqrt(variance),
            np.fmax(freedom, freedoms.min(axis=0)),
            lambda: sum((law.factor for law in laws), Factor(operator.points)),
        )

    def variance_of_total(self, values: Mapping[int, Floats]) -> float:
        variances = [each.variance_of_total(values) for each in self.added]
        overlap = sum(each.variance_of_total(values) for each in self.overlaps)
        return max(sum(variances) - overlap, *variances)


def _groupings(rows: Rows) -> list[str]:
    return [name for name in ("cluster", "crossed") if name in rows.columns]


def _times(rows: Rows) -> Floats:
    return rows.columns.get("time", rows.x[:, 0])


def _x_is_time(rows: Rows) -> bool:
    """Whether each x is one time, and they run in order."""
    times = _times(rows)
    alike = np.array_equal(np.diff(times) == 0, rows.steps == 0)
    return rows.covariates == 1 and alike and runs_along(times)


def _is_time(rows: Rows, units: Units) -> bool:
    moments = Codes.of(_times(rows))
    cells = Codes.of(units.codes * moments.count + moments.of_row)
    return units.column == "crossed" and cells.count == moments.count == units.count


def _codes(rows: Rows) -> list[Codes]:
    """Of the groupings that are not the times."""
    groupings = [clusters(rows, name) for name in _groupings(rows)]
    return [Codes(each.codes, len(each.sizes)) for each in groupings if not _is_time(rows, each)]


def _paired(groups: Sequence[Rows], column: str) -> bool:
    present = [clusters(rows, column).present for rows in groups]
    counts = np.bincount(np.concatenate(present))
    return all(np.mean(counts[each] > 1) >= _PAIRED for each in present)
