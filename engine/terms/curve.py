"""The curve in x as a term of the additive model: a spline for each group and side of a break."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from engine.base.arrays import Floats, Indices
from engine.base.tables import Codes
from engine.data.rows import Rows
from engine.errors import DataError
from engine.terms.basis import Basis, CubicSpline, discretise

# A side of a break needs this many rows, and this many distinct x to show any bend.
_FEWEST_ROWS, _FEWEST_PLACES = 5, 3
# Over all the pieces together: the most knots, and the most cuts into bins.
MOST_KNOTS, _MOST_CUTS = 480, 1_024
_CUTS_PER_KNOT, _ROWS_PER_KNOT, _FEWEST_KNOTS = 8, 3, 4
# A piece meets a break along its chord over this many rows. Its tangent there can be set by two
# rows that happen to lie close together, and would then be wild.
_CHORD_ROWS = 10


@dataclass(frozen=True)
class Breaks:
    """Ascending places where the curve may jump, in the caller's units, and as the caller wrote
    them. A row at a break lies to its right."""

    places: Floats
    texts: Sequence[str]

    def columns(self, rows: Rows, given: Floats, derivative: int = 0) -> Floats:
        """(len(given), 2 breaks): a step and then a hinge for each break, or their derivative in
        working units."""
        steps = (given[:, None] >= self.places) * 1.0
        if derivative:
            return np.hstack([0 * steps, steps * (derivative == 1)])
        past = rows.x_units.inward(given[:, None]) - rows.x_units.inward(self.places)
        return np.hstack([steps, steps * past])


@dataclass(frozen=True)
class _Chord:
    """A straight line through one end of a spline, as (columns,) functions of its coefficients."""

    end: float
    value: Floats
    slope: Floats

    def at(self, x: float) -> Floats:
        """(columns, 2): the value and the slope."""
        return np.column_stack([self.value + (x - self.end) * self.slope, self.slope])


def _end_chords(spline: CubicSpline, x: Floats, centres: Floats) -> tuple[_Chord, _Chord]:
    """At the low and the high end of the sorted x, whose bins have these centres."""

    def chord(end: float, inner: float) -> _Chord:
        at_end, at_inner = spline(np.array([end, inner]))
        return _Chord(end, at_end, (at_end - at_inner) / (end - inner))

    return (
        chord(centres[0], max(x[:_CHORD_ROWS][-1], centres[1])),
        chord(centres[-1], min(x[-_CHORD_ROWS:][0], centres[-2])),
    )


class CurveTerm:
    """`groups` are the places of each group's rows, and each piece gets up to `knots` knots."""

    def __init__(
        self, rows: Rows, groups: Sequence[Indices | slice], breaks: Breaks, knots: int
    ) -> None:
        self._rows, self._breaks, self._sides = rows, breaks, len(breaks.places) + 1
        pieces = len(groups) * self._sides
        self.knots = min(knots, max(MOST_KNOTS // pieces, _FEWEST_KNOTS))
        cuts = min(_CUTS_PER_KNOT * self.knots, max(_MOST_CUTS // pieces, 2 * self.knots))
        codes, levels = np.empty(rows.n, np.intp), 0
        blocks, penalised = [], []
        self._chords: list[tuple[_Chord, _Chord]] = []
        self._spans: list[slice] = []
        for members in groups:
            places = np.arange(rows.n)[members]
            starts = np.searchsorted(rows.given_x[members, 0], breaks.places)
            for side, piece in enumerate(np.split(places, starts)):
                bins, centres = self._binned(rows.x[piece, 0], side, cuts)
                count = min(self.knots, max(len(piece) // _ROWS_PER_KNOT, _FEWEST_KNOTS))
                spline = CubicSpline(centres, count)
                self._chords.append(_end_chords(spline, rows.x[piece, 0], centres))
                blocks.append(spline(centres))
                codes[piece], levels = bins.of_row + levels, levels + bins.count
                first = self._spans[-1].stop if self._spans else 0
                self._spans.append(span := slice(first, first + blocks[-1].shape[1]))
                penalised += [slice(first + spline.free, span.stop)] * (len(centres) > spline.free)
        self.basis = Basis(Codes(codes, levels), block_diag(*blocks), tuple(penalised))
        # The intercept and the slope of each piece.
        self.free = np.add.outer([span.start for span in self._spans], [0, 1]).ravel()

    @property
    def constant(self) -> Floats:
        """The coefficients of the curve that is one everywhere."""
        return np.isin(np.arange(self.basis.size), self.free[::2]) * 1.0

    def is_too_coarse(self, freedom: Floats, share: float) -> bool:
        """Whether a piece with all its knots uses more than this share of their freedom."""
        full = [span for span in self._spans if span.stop - span.start == self.knots]
        return any(freedom[span].sum() > share * self.knots for span in full)

    def changes(self, group: int) -> Floats:
        """(columns, 2 breaks): the group's jump at each break, then each change of its slope, as
        linear functions of the coefficients."""
        changes = np.zeros((self.basis.size, 2, self._sides - 1))
        for index, place in enumerate(self._rows.x_units.inward(self._breaks.places)):
            before = group * self._sides + index
            changes[self._spans[before], :, index] = -self._chords[before][1].at(place)
            changes[self._spans[before + 1], :, index] = self._chords[before + 1][0].at(place)
        return changes.reshape(self.basis.size, -1)

    def _binned(self, x: Floats, side: int, cuts: int) -> tuple[Codes, Floats]:
        distinct = np.count_nonzero(np.diff(x)) + bool(len(x))
        if texts := self._breaks.texts:
            if len(x) < _FEWEST_ROWS or distinct < _FEWEST_PLACES:
                where = f"from the break at {texts[side - 1]}" if side else "before the break"
                where += (
                    f" {'up to the one ' * bool(side)}at {texts[side]}" if texts[side:] else " on"
                )
                raise DataError(
                    "too_few_rows_at_break",
                    f"Each side of a break needs {_FEWEST_ROWS} rows at {_FEWEST_PLACES} distinct "
                    f"x, in every group, but there are {len(x)} at {distinct} {where}. Move or "
                    "remove that break.",
                )
        elif distinct < 2:
            message = "x takes only one distinct value; this band needs at least 3."
            raise DataError("too_few_distinct_x", message)
        return discretise(x, cuts)
