"""Independent rows whose variances the family's own model gives."""

from collections.abc import Iterator, Sequence
from functools import partial

from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.covariance.heteroskedastic import IndependentCovariance, NodeVariances
from engine.covariance.interface import Covariance, Noise, Stratum, Structure
from engine.data.rows import Rows
from engine.smoothers.smoothed import Smoothed, Target
from engine.smoothers.spline import Spline, Trend, fine_enough


class AsModelled:
    def study(self, rows: Rows) -> Structure:
        return self

    def couple(self, groups: Sequence[Rows], structures: Sequence[Structure]) -> None:
        return None

    def pilot(self, rows: Rows) -> Trend:
        return fine_enough(partial(_trend, rows), lambda trend: trend)

    def validation_units(self, rows: Rows) -> None:
        return None

    def about(self, smoothed: Smoothed) -> Noise:
        model = smoothed.rows.modelled
        assert model is not None
        variances = NodeVariances.of_rows(smoothed.nodes, smoothed.rows.weights, model.variances)
        return KnownVariances(variances, model.freedom)


class KnownVariances:
    """Independent errors of given variances, which have so many degrees of freedom."""

    absent = False

    def __init__(self, variances: NodeVariances, freedom: float) -> None:
        self.settings: dict[str, object] = {"dependence": "independent"}
        self.variances, self.freedom = variances, freedom

    def along_x(self, x: Floats) -> Floats:
        return self.variances.along_x(x)

    def bootstrap(self, target: Target) -> None:
        return None

    def findings(self) -> Iterator[BandWarning]:
        yield from ()

    @classmethod
    def covariances(cls, strata: Sequence[Stratum["KnownVariances"]]) -> list[Covariance]:
        return [
            IndependentCovariance(s.group, s.noise.variances, s.noise.freedom, s.influence)
            for s in strata
        ]


def _trend(rows: Rows, terms: int) -> Trend:
    assert rows.modelled is not None
    spline = Spline(rows, rows.weights, terms)
    nodes, modes = spline.nodes, spline.modes(spline.nodes.weights)
    variances = NodeVariances.of_rows(nodes, rows.weights, rows.modelled.variances).variances
    noise = (nodes.weights**2 * variances) @ modes.shapes**2
    return Trend.given_noise(modes, nodes.project(rows.y), noise)
