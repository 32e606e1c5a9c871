"""What a band shows, in plain sentences. A figure in brackets is an interval at its level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.base.arrays import Floats
from engine.result.band import Feature, GroupDifference, Jump, Stretch
from service.views import cycles
from service.views.figures import Places, amount, listed, with_interval
from service.views.picture import (
    Picture,
    as_given,
    floats,
    group_in_words,
    level_label,
    printable,
)

_LONGEST_STATEMENT = 600
# A tail of x is long if this share of the rows takes up that share of the band's points.
_TAIL, _LONG_TAIL = 0.02, 0.1
# What a band wholly above zero says, and wholly below, by the derivative.
_SIGNS = (
    ("is above zero", "is below zero"),
    ("is rising", "is falling"),
    ("bends upwards", "bends downwards"),
)


def findings(picture: Picture) -> list[str]:
    """The first sentence is the answer to what was asked."""
    if picture.sample.covariates > 1:
        return list(_surface(picture))
    say = _Sentences(picture, Places.of(picture))
    answers = [*say.jumps(), *say.features(), *say.groups(), *say.stretches(), *say.normal_range()]
    course = [] if answers else say.course()
    return [*answers, *say.tests(), *course, *say.seasons(), *say.held_level()]


def statements(picture: Picture) -> list[str]:
    """Those findings that a plot cannot draw, and so prints."""
    if picture.sample.covariates > 1:
        return []
    say = _Sentences(picture, Places.of(picture))
    return [*say.features(), *say.tests(), *say.held_level()]


def jump_size(picture: Picture, jump: Jump) -> str:
    if jump.estimate is None:
        return "unknown"
    if picture.band.settings.contrast != "ratio":
        return "+" * (jump.estimate > 0) + with_interval(jump.estimate, jump.lower, jump.upper)
    lower, upper = (None if end is None else 100 * (end - 1) for end in (jump.lower, jump.upper))
    return "+" * (jump.estimate > 1) + with_interval(100 * (jump.estimate - 1), lower, upper, "%")


def _surface(picture: Picture) -> Iterator[str]:
    estimate = picture.values.estimate
    if not np.isnan(estimate).all():
        names = listed([picture.x_label(axis) for axis in range(picture.sample.covariates)])
        low, high = (amount(float(end(estimate))) for end in (np.nanmin, np.nanmax))
        yield f"Across {names}, the estimated {picture.quantity()} runs from {low} to {high}."


def _read(point: int, *arrays: Floats) -> str:
    """The estimate and the limits at a point that has an estimate."""
    estimate, *ends = (float(values[point]) for values in arrays)
    lower, upper = (None if np.isnan(end) else end for end in ends)
    return with_interval(estimate, lower, upper)


def _capital(sentence: str) -> str:
    return sentence[0].upper() + sentence[1:]


@dataclass(frozen=True)
class _Sentences:
    picture: Picture
    places: Places

    @property
    def subject(self) -> str:
        picture, settings = self.picture, self.picture.band.settings
        if settings.kind == "density":
            return f"the density of {picture.x_label()}"
        plain = picture.quantity().startswith(picture.y_label())
        if settings.season and not settings.derivative:
            return f"the trend of {'' if plain else 'the '}{picture.quantity()}"
        closing = "," * bool(settings.derivative)
        return f"the {'mean of ' * plain}{picture.quantity()}{closing}"

    def _along(self, place: str) -> str:
        """A date needs no name."""
        if self.picture.sample.axis != "number":
            return place
        name = self.picture.x_label()
        return f"{name} = {place}" if len(name) == 1 else f"{name} {place}"

    def _at(self, point: int) -> str:
        return self._along(self.places.at(self.picture.values.x[point, 0]))

    def _known(self, values: Floats) -> list[int]:
        """In the order of x."""
        order = np.argsort(self.picture.values.x[:, 0])
        return [int(point) for point in order[~np.isnan(values[order])]]

    def _among_rows(self, points: list[int]) -> list[int]:
        """Without a long, thin tail of x, whose end rests on a row or two."""
        picture = self.picture
        if picture.band.settings.at or picture.band.settings.period or not points:
            return points
        x = picture.values.x[points, 0]
        low, high = np.quantile(picture.sample.x[picture.used_rows, 0], [_TAIL, 1 - _TAIL])
        kept = np.ones(len(x), bool)
        for tail in (x < low, x > high):
            kept &= ~tail | (tail.mean() < _LONG_TAIL)
        return np.compress(kept, points).tolist() or points

    def course(self) -> Iterator[str]:
        """The curve's ends, and a top or bottom between them whose band is clear of both."""
        values, settings = self.picture.values, self.picture.band.settings
        if not (known := self._among_rows(self._known(values.estimate))):
            yield "The data support no estimate at these points."
            return
        top, bottom = (known[pick(values.estimate[known])] for pick in (np.argmax, np.argmin))
        if settings.kind == "density" and not self.picture.is_contrast:
            place = self.places.at(values.x[top, 0])
            yield f"Values of {self.picture.x_label()} are most common near {place}."
            return

        def read(point: int) -> str:
            figure = _read(point, values.estimate, values.lower, values.upper)
            return f"{figure}{' times' * self.picture.is_ratio} at {self._at(point)}"

        subject, ends = self.subject, [known[0], known[-1]]
        if settings.reference is not None:
            reference = self._along(as_given(settings.reference))
            subject = f"against its value at {reference}, {subject}"
        if len(known) == 1:
            yield _capital(f"{subject} is {read(top)}.")
            return
        turns = [top] * bool((values.lower[top] > values.estimate[ends]).all())
        turns += [bottom] * bool((values.upper[bottom] < values.estimate[ends]).all())
        stops = "".join(f" to {read(point)}, then" for point in sorted(turns, key=known.index))
        yield _capital(f"{subject} goes from {read(ends[0])}{stops} to {read(ends[1])}.")

    def jumps(self) -> Iterator[str]:
        """A jump is of the curve itself, even where the band is for its slope."""
        band = self.picture.band
        no_change = float(band.settings.contrast == "ratio")
        settings = band.settings.model_copy(update={"derivative": 0, "reference": None})
        level = replace(self.picture, band=band.model_copy(update={"settings": settings}))
        subject = replace(self, picture=level)._subject_of(None)
        subject = subject.replace("the trend of", "the level of", 1)
        for jump in band.jumps or ():
            place = self._along(as_given(jump.x))
            if jump.estimate is None:
                yield f"At {place}, the data do not give the size of a jump."
                continue
            above = jump.lower is not None and jump.lower > no_change
            clear = above or (jump.upper is not None and jump.upper < no_change)
            doubt = "" if clear else ", which could be no change at all"
            yield f"At {place}, {subject} changes by {jump_size(self.picture, jump)}{doubt}."

    def _subject_of(self, label: str | int | None) -> str:
        """In a comparison, that group's contrast; by default the first."""
        if not self.picture.band.groups:
            return self._against_reference()
        baseline, first, *_ = map(group_in_words, self.picture.group_labels())
        other = first if label is None else group_in_words(label)
        aspect = ("", " in slope", " in curvature")[self.picture.band.settings.derivative]
        if self.picture.is_ratio:
            return f"the ratio{aspect} of {other} to {baseline}"
        return f"the difference{aspect} of {other} from {baseline}"

    def _against_reference(self) -> str:
        if (reference := self.picture.band.settings.reference) is None:
            return self.subject
        against = "as a multiple of" if self.picture.is_ratio else "less"
        subject, place = self.subject.removesuffix(","), self._along(as_given(reference))
        return f"{subject}, {against} its value at {place},"

    def features(self) -> Iterator[str]:
        band = self.picture.band
        found = band.found or []
        for one in (one for one in found if one.name != "crossing"):
            word = "highest" if one.name == "peak" else "lowest"
            height = ""
            if one.estimate is not None and band.settings.kind != "density":
                height = f", where it is {with_interval(one.estimate, one.lower, one.upper)}"
            place = self._along(self._located(one))
            yield _capital(f"{self._subject_of(one.label)} is {word} at {place}{height}.")
        if band.settings.crosses is None or band.found is None:
            return
        value, crossings = f"{band.settings.crosses:g}", [f for f in found if f.name == "crossing"]
        for label in dict.fromkeys(one.label for one in crossings):
            places = listed([self._located(one) for one in crossings if one.label == label])
            yield _capital(f"{self._subject_of(label)} passes {value} at {self._along(places)}.")
        if not crossings:
            yield f"The estimate does not pass {value} in this range."

    def _located(self, one: Feature) -> str:
        return f"{self.places.at(one.x)} ({self.places.interval(one.x_lower, one.x_upper)})"

    def groups(self) -> Iterator[str]:
        differences = self.picture.differences()
        if not differences:
            return
        baseline = group_in_words(self.picture.group_labels()[0])
        unclear = [group_in_words(one.label) for one in differences if one.nonzero == []]
        if len(clear := [group_in_words(one.label) for one in differences if one.nonzero]) > 1:
            yield f"A clear difference from {baseline} is found for {listed(clear, 20)}."
        for one in differences:
            if one.nonzero:
                name = group_in_words(one.label)
                where = self._signed(one.nonzero, ("higher", "lower"))
                yield f"For {name} against {baseline}, {self.subject} is {where}."
            elif one.nonzero is None:
                yield from self._contrast_at_ends(one)
        if unclear:
            yield (
                f"No clear difference from {baseline} is found for {listed(unclear, 20)}. "
                "That does not show that there is none."
            )

    def _contrast_at_ends(self, one: GroupDifference) -> Iterator[str]:
        """A pointwise band cannot say where groups differ, so this only describes."""
        arrays = [floats(values) for values in (one.estimate, one.lower, one.upper)]
        if known := self._among_rows(self._known(arrays[0])):
            first, last = (f"{_read(p, *arrays)} at {self._at(p)}" for p in (known[0], known[-1]))
            course = f"is {first}" if len(known) == 1 else f"goes from {first} to {last}"
            yield _capital(f"{self._subject_of(one.label)} {course}.")

    def _signed(self, stretches: Sequence[Stretch], words: tuple[str, str]) -> str:
        parts: list[str] = []
        for sign in dict.fromkeys(one.sign for one in stretches):
            spans = [self.places.between(s.low, s.high) for s in stretches if s.sign == sign]
            # x is named once, and a density's subject has named it already.
            if not parts and self.picture.band.settings.kind != "density":
                word, _, first = spans[0].partition(" ")
                spans[0] = f"{word} {self._along(first)}"
            parts.append(f"{words[sign < 0]} {listed(spans)}")
        return ", and ".join(parts)

    def stretches(self) -> Iterator[str]:
        """Where a simultaneous band excludes zero, if that could have been otherwise."""
        picture, settings = self.picture, self.picture.band.settings
        if picture.band.nonzero is None or picture.band.groups:
            return
        if settings.reference is not None:
            reference = self._along(as_given(settings.reference))
            subject = f"against its value at {reference}, {self.subject}"
            words, nothing = ("is higher", "is lower"), f"difference from {reference}"
        elif settings.derivative:
            subject = f"the curve of {picture.response_label()}"
            words = _SIGNS[settings.derivative]
            nothing = ("rise or fall", "bend")[settings.derivative - 1]
        elif picture.values.reaches_both_sides_of_zero():
            subject, words, nothing = self.subject, _SIGNS[0], "difference from zero"
        else:
            return
        if picture.band.nonzero:
            yield _capital(f"{subject} {self._signed(picture.band.nonzero, words)}.")
        else:
            yield f"No clear {nothing} is found. That does not show that there is none."

    def normal_range(self) -> Iterator[str]:
        """At the middle row, as an example of how the chart is read."""
        picture, band = self.picture, self.picture.band
        if band.prediction:
            lower, upper = floats(band.prediction.lower), floats(band.prediction.upper)
            claim = f"{level_label(band)} of new values of {picture.response_label()} are expected"
        elif band.quantiles:
            first, last = band.quantiles[0], band.quantiles[-1]
            lower, upper = floats(first.estimate), floats(last.estimate)
            share = last.quantile - first.quantile
            if first is last:
                lower, share = np.full_like(upper, np.nan), last.quantile
            claim = f"{100 * share:.6g}% of the values of {picture.response_label()} lie"
        else:
            return
        if not (known := self._known(np.fmin(lower, upper))):
            return
        rows, x = picture.used_rows, picture.sample.x[picture.used_rows, 0]
        point = known[np.abs(picture.values.x[known, 0] - np.median(x)).argmin()]
        place, low, high = self._at(point), lower[point], upper[point]
        if band.prediction and band.seasons:
            # The limits move with the phase, so the place must be exact: that of a row.
            row = rows[[np.abs(x - picture.values.x[point, 0]).argmin()]]
            at = picture.scored(row)
            low, high = np.array([at.prediction_lower, at.prediction_upper], float).ravel()
            place = self._along(self.places.at(picture.sample.x[row[0], 0]))
        within = float(np.nan_to_num(high - low))
        # Limits in whole numbers stay whole.
        within = max(within, 10) if low % 1 == high % 1 == 0 else within
        ends = [amount(end, within) for end in (low, high) if not np.isnan(end)]
        side = "between" if len(ends) == 2 else "below" if np.isnan(low) else "above"
        yield f"At {place}, for example, {claim} {side} {' and '.join(ends)}."

    def tests(self) -> Iterator[str]:
        for test in self.picture.band.tests or ():
            yield printable(test.statement, _LONGEST_STATEMENT)

    def seasons(self) -> Iterator[str]:
        for season in self.picture.band.seasons or ():
            arrays = [floats(values) for values in (season.estimate, season.lower, season.upper)]
            if np.isnan(arrays[0]).all():
                continue
            top, bottom = (
                f"{cycles.phase(season, season.x[point])}, at {_read(point, *arrays)}"
                for point in (int(np.nanargmax(arrays[0])), int(np.nanargmin(arrays[0])))
            )
            name = cycles.name(season, dated=self.picture.sample.axis != "number")
            against = {
                "difference": "Against the trend",
                "ratio": "As a multiple of the trend",
                "odds_ratio": "As a multiple of the trend's odds",
            }[season.contrast]
            yield f"{against}, the {name} is highest {top}, and lowest {bottom}."

    def held_level(self) -> Iterator[str]:
        if names := self.picture.held_level():
            yield f"Held level: {listed(names, 12)}. Nothing else is allowed for."
