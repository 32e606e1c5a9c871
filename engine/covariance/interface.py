"""What the rest of the engine may ask of any kind of dependence.

It is met in four stages. A `Dependence` studies a group's rows, and finds their `Structure`, from
which a bandwidth is chosen. About the fitted curve that gives the group's `Noise`. The noises of
all groups together make the `Covariance`, which gives the joint law of any linear estimates.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from engine.base.arrays import Floats, Indices
from engine.base.warning import BandWarning
from engine.bootstrap.interface import Bootstrap
from engine.covariance.law import JointLaw, independent_sum
from engine.data.rows import Rows
from engine.smoothers.operator import Influence, Operator
from engine.smoothers.smoothed import Smoothed, Target
from engine.smoothers.spline import Trend

SomeNoise = TypeVar("SomeNoise")


@dataclass(frozen=True)
class Stratum(Generic[SomeNoise]):
    """One group's noise, and its rows' weights in the other terms, if the model has any."""

    group: int
    noise: SomeNoise
    influence: Influence | None = None


class Covariance(Protocol):
    def law(self, operator: Operator) -> JointLaw:
        """Of the errors that this covariance's rows make in the operator's estimates."""

    def variance_of_total(self, values: Mapping[int, Floats]) -> float:
        """Of the sum of any other column of mean zero, given by group, whose rows depend on one
        another as the errors do."""


class Noise(Protocol):
    """The errors about one group's fitted curve."""

    settings: dict[str, object]  # the options that it has settled
    absent: bool  # the rows lie on the curve

    def along_x(self, x: Floats) -> Floats:
        """At (count, covariates) positions, the variance that an independent row of unit weight
        would need, for the curve to vary as much as it does with this noise."""

    def bootstrap(self, target: Target) -> Bootstrap | None:
        """The paper's own resampling of this curve, where its model holds."""

    def findings(self) -> Iterator[BandWarning]: ...

    @classmethod
    def covariances(cls, strata: Sequence[Stratum[Any]]) -> Sequence[Covariance]:
        """Of groups that all have this kind of noise: one for each independent set of them."""


class Structure(Protocol):
    """What some rows have shown of their errors, before there is a bandwidth."""

    def pilot(self, rows: Rows) -> Trend | None:
        """A first curve that does not chase these errors, with their variance in each of its
        terms. None if the rules for independent rows of unknown variance apply."""

    def validation_units(self, rows: Rows) -> Indices | None:
        """(n,) codes of the rows that cross-validation must leave out together, if any."""

    def about(self, smoothed: Smoothed) -> Noise: ...


@dataclass(frozen=True)
class Coupling:
    """Compared groups that share errors, with the structure that each has in that light.

    What they share cancels in a difference only if they weight their rows alike, so they are
    smoothed `together`: as the most demanding of the `guides` needs, or without any, of the groups.
    """

    structures: Sequence[Structure]
    guides: Sequence[tuple[Rows, Structure]] = ()
    together: bool = True


class Dependence(Protocol):
    """A kind of dependence, before the data are seen."""

    def study(self, rows: Rows) -> Structure: ...

    def couple(self, groups: Sequence[Rows], structures: Sequence[Structure]) -> Coupling | None:
        """From compared groups and what `study` found in each. None if they share nothing."""


class JointCovariance:
    """Of all groups. Those with different kinds of noise are independent."""

    def __init__(self, strata: Sequence[Stratum[Noise]]) -> None:
        noisy = [stratum for stratum in strata if not stratum.noise.absent]
        self._parts = [
            part
            for kind in dict.fromkeys(type(stratum.noise) for stratum in noisy)
            for part in kind.covariances([each for each in noisy if type(each.noise) is kind])
        ]

    def law(self, operator: Operator) -> JointLaw:
        return independent_sum([part.law(operator) for part in self._parts], operator.points)

    def variance_of_total(self, values: Mapping[int, Floats]) -> float:
        return sum(part.variance_of_total(values) for part in self._parts)
