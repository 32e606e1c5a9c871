"""Compared groups: each has its own curve, bandwidth and noise."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.choices import MAX_GROUPS
from engine.base.tables import Codes
from engine.base.warning import BandWarning
from engine.data.reach import Footprint
from engine.data.rows import MIN_ROWS, Rows
from engine.errors import DataError
from engine.models.interface import Fit, Group, Model, Reshape
from engine.sample import Label

# Where the groups' data settle an option differently, all take the value that holds for any.
_SAFER = {"dependence": "serial", "noise": "varying", "variance": "residual", "binning": "on"}
_MOST_LISTED, _LONGEST_LABEL = 5, 40


class _OfGroup(BandWarning):
    label: Label | None


@dataclass(frozen=True)
class GroupRows:
    label: Label | None
    members: Indices | slice  # their places among all rows
    rows: Rows

    @contextmanager
    def speaking(self, warnings: list[BandWarning]) -> Iterator[list[BandWarning]]:
        """Gives a list for warnings. Those, and any failure, are then known as this group's."""
        notes: list[BandWarning] = []
        prefix = "" if self.label is None else f"In group {quoted(self.label)}: "
        try:
            yield notes
        except DataError as error:
            raise DataError(error.code, prefix + error.message) from None
        warnings.extend(
            _OfGroup(**dict(note), label=self.label) if prefix else note for note in notes
        )


@dataclass(frozen=True)
class Grouping:
    names: tuple[Label, ...]
    baseline: Label | None

    def split(self, rows: Rows) -> list[GroupRows]:
        """The baseline, then the others in sorted order."""
        if (codes := rows.columns.get("compare")) is None:
            return [GroupRows(None, slice(None), rows)]
        present = np.unique(codes).tolist()
        labels = [
            self.names[int(k)] if self.names else int(k) if k == int(k) else str(k) for k in present
        ]
        listed = _listed(labels)
        if not 2 <= len(labels) <= MAX_GROUPS:
            raise DataError(
                "not_two_groups",
                f"compare must hold from 2 to {MAX_GROUPS} values, and holds {len(labels)}: "
                f"{listed}. Send the rows of the groups to be compared.",
            )
        if self.baseline is not None and str(self.baseline) not in map(str, labels):
            message = f"baseline is {quoted(self.baseline)}, but compare holds {listed}."
            raise DataError("unknown_baseline", message)
        if "cluster" in rows.columns:
            # So that a cluster has one code in every group.
            clusters = Codes.of(rows.columns["cluster"]).of_row * 1.0
            rows = replace(rows, columns=rows.columns | {"cluster": clusters})
        members = [np.flatnonzero(codes == code) for code in present]
        groups = [
            GroupRows(k, each, rows.where(each)) for k, each in zip(labels, members, strict=True)
        ]
        for label, group in zip(labels, groups, strict=True):
            if (count := group.rows.n) < MIN_ROWS:
                raise DataError(
                    "too_few_rows",
                    f"In group {quoted(label)}: A band needs at least "
                    f"{MIN_ROWS} rows in each group, and there are {count}.",
                )
        if self.baseline is None:
            return groups
        return sorted(groups, key=lambda group: str(group.label) != str(self.baseline))


def quoted(label: Label | None) -> str:
    return repr(label[:_LONGEST_LABEL] if isinstance(label, str) else label)


def _listed(labels: Sequence[Label | None]) -> str:
    return ", ".join(map(quoted, labels[:_MOST_LISTED])) + ", ..." * (len(labels) > _MOST_LISTED)


def _naming_groups(notes: Sequence[BandWarning], groups: int) -> Iterator[BandWarning]:
    """One warning for all the groups that have the same one. If many have it in different words,
    the first stands for them."""
    of_groups = [note for note in notes if isinstance(note, _OfGroup)]
    yield from (note for note in notes if not isinstance(note, _OfGroup))
    counts = Counter(note.code for note in of_groups)
    alike: dict[tuple[str, str], list[_OfGroup]] = {}
    for note in of_groups:
        words = note.message if counts[note.code] <= _MOST_LISTED else ""
        alike.setdefault((note.code, words), []).append(note)
    for first, *others in alike.values():
        labels = list(dict.fromkeys(note.label for note in (first, *others)))
        whose = f"group{'s' * (len(labels) > 1)} {_listed(labels)}"
        whose = "every group" if len(labels) == groups else whose
        if any(note.message != first.message for note in others):
            whose += f", as in group {quoted(first.label)}"
        message = f"In {whose}: {first.message}"
        yield BandWarning(code=first.code, message=message, remedy=first.remedy)


def common_footprint(rows: Rows, groups: Sequence[Group]) -> Footprint:
    parts = tuple(group.footprint for group in groups)
    if len(parts) == 1:
        return parts[0]
    finest = min(parts, key=lambda part: part.spread[0])
    return Overlap(**vars(replace(finest, rows=rows)), parts=parts)


@dataclass(frozen=True, kw_only=True)
class Overlap(Footprint):
    """The first part is the baseline's. The region is where it meets any other; but densities,
    which have a value everywhere, are compared wherever any group has rows."""

    parts: tuple[Footprint, ...]

    def region(self) -> Floats:
        baseline, *others = (part.region() for part in self.parts)
        regions = np.array(others)
        if not len(self.rows.y):
            regions = np.array([baseline, *others])
            return np.column_stack([regions[..., 0].min(axis=0), regions[..., 1].max(axis=0)])
        lows = np.maximum(regions[..., 0], baseline[:, 0])
        highs = np.minimum(regions[..., 1], baseline[:, 1])
        if (lows >= highs).any():
            raise DataError(
                "groups_do_not_overlap",
                "A group has no stretch of x in common with the baseline, so the two cannot be "
                "compared.",
            )
        return np.column_stack([lows.min(axis=0), highs.max(axis=0)])

    def islands(self, low: float, high: float) -> Floats:
        return min(self.parts, key=lambda part: part.spread[0]).islands(low, high)

    def outliers(self, region: Floats) -> int:
        return 0


@dataclass(frozen=True)
class Agreed:
    """Fits again until the groups agree on every option that their data settle, so that the one
    set of settings in the result gives the same band again."""

    model_for: Callable[[dict[str, object]], Model]  # from the options settled so far

    def at_global_bandwidth(self, rows: Rows, reshape: Reshape, warnings: list[BandWarning]) -> Fit:
        return self._fit(lambda m, notes: m.at_global_bandwidth(rows, reshape, notes), warnings)

    def at_adaptive_bandwidth(self, rows: Rows, warnings: list[BandWarning]) -> Fit:
        return self._fit(lambda model, notes: model.at_adaptive_bandwidth(rows, notes), warnings)

    def _fit(
        self, fitter: Callable[[Model, list[BandWarning]], Fit], warnings: list[BandWarning]
    ) -> Fit:
        settled: dict[str, object] = {}
        while True:
            notes: list[BandWarning] = []
            fit = fitter(self.model_for(settled), notes)
            noisy = [group.settings for group in fit.groups if not group.noiseless]
            disputed = (name for name in _SAFER if len({each.get(name) for each in noisy}) > 1)
            if not (name := next((name for name in disputed if name not in settled), None)):
                warnings.extend(_naming_groups(notes, len(fit.groups)))
                return fit
            settled[name] = _SAFER[name]
