"""A regression: its working response, the bandwidth, the fit at the rows, and the noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import comb

import numpy as np

from engine.bandwidth.choice import choose_bandwidth
from engine.base.arrays import Floats
from engine.base.warning import BandWarning
from engine.covariance.absent import NoNoise
from engine.covariance.interface import Dependence, JointCovariance, Noise, Stratum, Structure
from engine.covariance.labels import with_canonical_labels
from engine.data.design import Design
from engine.data.reach import Footprint
from engine.data.rows import Rows
from engine.diagnostics import design as diagnostics
from engine.diagnostics.jumps import with_normal_scores
from engine.diagnostics.regression import causes_first
from engine.errors import DataError
from engine.families.gaussian import Gaussian
from engine.families.interface import Family, Response
from engine.models.curve import RegressionCurve, Smooth
from engine.models.groups import Grouping, common_footprint
from engine.models.interface import Fit, Group, Reshape
from engine.models.terms import PartialResiduals, TermsLaw, long_run_variance
from engine.smoothers.choice import Smoothing
from engine.smoothers.ladder import Ladder
from engine.smoothers.local_polynomial import LocalPolynomial
from engine.smoothers.pilots import LocalPilot, SplinePilot
from engine.smoothers.smoothed import Smoothed
from engine.terms.model import OtherTerms


@dataclass(frozen=True)
class _Prepared:
    rows: Rows  # the working response
    design: Design
    specification: LocalPolynomial
    response: Response
    structure: Structure | None  # None if there is no noise

    def noise_about(self, fit: Smoothed) -> Noise:
        return self.structure.about(fit) if self.structure else NoNoise()


@dataclass(frozen=True)
class Regression:
    smoothing: Smoothing
    family: Family
    dependence: Dependence
    grouping: Grouping
    # Gives the rows the weights that suit their dependence, if any do.
    weighing: Callable[[Rows], Rows] | None
    terms: OtherTerms | None

    def at_global_bandwidth(self, rows: Rows, reshape: Reshape, warnings: list[BandWarning]) -> Fit:
        return self._fit(rows, reshape, warnings)

    def at_adaptive_bandwidth(self, rows: Rows, warnings: list[BandWarning]) -> Fit:
        return self._fit(rows, None, warnings)

    def _fit(self, rows: Rows, reshape: Reshape | None, warnings: list[BandWarning]) -> Fit:
        """Without `reshape` the bandwidth is adaptive, and a local line measures the noise."""
        rows = with_canonical_labels(rows)
        parts = self.grouping.split(rows)
        members = [part.members for part in parts]
        noise = partial(long_run_variance, self.dependence, parts)
        fitted = self.terms and self.terms.partial_out(rows, members, self.family, noise, warnings)
        smoothing = self.smoothing if reshape else replace(self.smoothing, degree=1, derivative=0)
        given, prepared = [], []
        for part in parts:
            with part.speaking(warnings) as notes:
                residuals = PartialResiduals(fitted, part) if fitted else None
                given.append(
                    (residuals.rows, residuals) if residuals else self._response(part.rows)
                )
                prepared.append(self._prepare(*given[-1], smoothing, notes))
        prepared, guide = self._coupled([each[0] for each in given], prepared, smoothing)
        judge = self._adaptive(guide).ladder if guide and not reshape else None
        smooths, strata = [], []
        for index, (part, ready) in enumerate(zip(parts, prepared, strict=True)):
            with part.speaking(warnings) as notes:
                smooth = self._global(reshape, ready) if reshape else self._adaptive(ready, judge)
                if smooth.noise.absent and not reshape:
                    ready = self._prepare(*given[index], self.smoothing, [])
                    smooth = self._global(lambda specification: specification, ready)
                smooths.append(smooth)
                notes.extend(_findings(smooth, self.terms))
            influence = fitted.influence.where(part.members) if fitted else None
            strata.append(Stratum(index, smooths[-1].noise, influence))
        covariance, terms = JointCovariance(strata), None
        if fitted:
            clustered = any(s.noise.settings["dependence"] == "clustered" for s in smooths)
            inflation = fitted.variance_inflation(rows.columns["cluster"] if clustered else None)
            terms = TermsLaw(fitted, parts, [each.fit for each in smooths], covariance, inflation)
        groups = tuple(
            Group(
                part.label,
                partial(RegressionCurve, index, smooth, covariance, terms),
                _footprint(smooth.fit),
                smooth.noise.settings | {"binning": "on" if smooth.fit.binned else "off"},
                smooth.noise.absent,
                partial(RegressionCurve, index, replace(smooth, ladder=None), covariance, terms),
                partial(self._unadjusted, part.rows) if fitted and fitted.asked else None,
            )
            for index, (part, smooth) in enumerate(zip(parts, smooths, strict=True))
        )
        return Fit(groups, common_footprint(rows, groups), terms)

    def _response(self, rows: Rows) -> tuple[Rows, Response]:
        rows = self.weighing(rows) if self.weighing else rows
        return rows, self.family(rows)

    def _unadjusted(self, rows: Rows, points: Floats, derivative: int) -> RegressionCurve | None:
        """Only the estimate, so it has no noise."""
        try:
            ready = self._prepare(*self._response(rows), self.smoothing, [])
            fit = Smoothed(ready.rows, ready.design, ready.specification, self.smoothing.bins(rows))
        except DataError:
            return None
        smooth = Smooth(fit, ready.response, NoNoise())
        return RegressionCurve(0, smooth, JointCovariance([]), None, points, derivative)

    def _global(self, reshape: Reshape, ready: _Prepared) -> Smooth:
        specification = reshape(ready.specification)
        fit = Smoothed(ready.rows, ready.design, specification, self.smoothing.bins(ready.rows))
        return Smooth(fit, ready.response, ready.noise_about(fit))

    def _adaptive(self, ready: _Prepared, judge: Ladder | None = None) -> Smooth:
        """The ladder goes as deep as the curve needs, or as the judge does that mixes its rungs."""
        pilot, design = ready.specification, ready.design
        width = pilot.spread / (1 + self.smoothing.derivative)
        fit = Smoothed(ready.rows, design, pilot, self.smoothing.bins(ready.rows), width)
        if (noise := ready.noise_about(fit)).absent:
            return Smooth(fit, ready.response, noise)
        ladder = Ladder(fit.specification, fit.nodes, fit.node_y, noise.along_x, ready.rows)
        if judge:
            return Smooth(fit, ready.response, noise, ladder.judged_by(judge), coupled=True)
        return Smooth(
            fit,
            ready.response,
            noise,
            ladder.deepened(max(design.axes[0].floor, design.axes[0].finest)),
        )

    def _coupled(
        self, given: Sequence[Rows], groups: list[_Prepared], smoothing: Smoothing
    ) -> tuple[list[_Prepared], _Prepared | None]:
        """The groups in the light of what they share. If they are to be smoothed together, they
        have one bandwidth, and come with the guide that needs the narrowest."""
        structures = [each.structure for each in groups if each.structure]
        if len(groups) < 2 or len(structures) < len(groups):
            return groups, None
        if (coupling := self.dependence.couple([each.rows for each in groups], structures)) is None:
            return groups, None
        groups = [
            each
            if found is each.structure
            else self._prepare(rows, each.response, smoothing, [], found)
            for rows, each, found in zip(given, groups, coupling.structures, strict=True)
        ]
        if not coupling.together:
            return groups, None
        guides = [self._prepare(own, Gaussian(own), smoothing, [], s) for own, s in coupling.guides]
        guide = min(guides or groups, key=lambda each: each.specification.bandwidth.prod())
        bandwidth = guide.specification.bandwidth
        if isinstance(smoothing.bandwidth, str):
            floor = np.max([each.design.floor for each in groups], axis=0)
            bandwidth = np.maximum(bandwidth, floor / smoothing.kernel.spread)

        def common(each: _Prepared) -> _Prepared:
            return replace(each, specification=replace(each.specification, bandwidth=bandwidth))

        return [*map(common, groups)], common(guide)

    def _prepare(
        self,
        rows: Rows,
        response: Response,
        smoothing: Smoothing,
        warnings: list[BandWarning],
        structure: Structure | None = None,
    ) -> _Prepared:
        degree, design = smoothing.degree, smoothing.survey(rows)
        warnings.extend(diagnostics.about_regression(rows, design))
        terms = comb(degree + rows.covariates, degree)
        if rows.n < 2 * terms + 2:
            raise DataError(
                "too_few_rows",
                f"A local polynomial with {terms} terms needs at least {2 * terms + 2} rows, and "
                f"there are {rows.n}. Lower the degree.",
            )
        rule = smoothing.bandwidth
        if not response.always_noisy and diagnostics.is_polynomial(rows, design, degree):
            # Any bandwidth reproduces it.
            wide = np.maximum(design.extent / 4, design.floor) / smoothing.kernel.spread
            bandwidth = wide if isinstance(rule, str) else smoothing.given(rows, design)
            specification = smoothing.specification(rows, bandwidth)
            return _Prepared(rows, design, specification, Gaussian(rows), None)

        working = response.working(partial(SplinePilot, rows))
        structure = structure or self.dependence.study(working)
        if isinstance(rule, str):
            template = smoothing.specification(rows, design.extent, design)
            bandwidth = choose_bandwidth(rule, working, design, template, structure, warnings)
        else:
            bandwidth = smoothing.given(rows, design)
        specification = smoothing.specification(rows, bandwidth, design)
        working = response.working(partial(LocalPilot, rows, design, specification))
        return _Prepared(working, design, specification, response, structure)


def _footprint(fit: Smoothed) -> Footprint:
    kernel = fit.specification
    return Footprint(fit.rows, fit.design, kernel.bandwidth, kernel.spread, kernel.degree)


def _findings(smooth: Smooth, terms: OtherTerms | None) -> list[BandWarning]:
    if smooth.noise.absent:
        return [diagnostics.NO_NOISE]
    fit = smooth.fit
    seasons, breaks = (terms.cycles, terms.breaks.places) if terms else ((), np.empty(0))
    searched: Rows | None = fit.rows
    if fit.rows.modelled and smooth.response.link.is_identity:
        # A quantile's working response takes two values, so any spell beyond it looks like a step.
        searched = None if terms else with_normal_scores(fit.rows)
    of_noise = causes_first(
        fit, _footprint(fit), smooth.noise.findings(), seasons, breaks, searched
    )
    return [*smooth.response.findings(fit), *of_noise]
