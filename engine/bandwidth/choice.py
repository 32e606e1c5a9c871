"""Which rule chooses a regression's bandwidth, given what is known of its errors."""

from dataclasses import replace

import numpy as np

from engine.bandwidth.lack_of_fit import unless_rejected
from engine.bandwidth.least_error import least_error, leaving_units_out
from engine.bandwidth.regression import core_summary, regression_bandwidth
from engine.base.arrays import Floats, Indices
from engine.base.warning import BandWarning
from engine.covariance.interface import Structure
from engine.data.design import Design
from engine.data.rows import Rows
from engine.smoothers.local_polynomial import LocalPolynomial

# Units are scattered over x if no more than this share of neighbouring rows belong to the same one.
_SCATTERED = 0.1


def choose_bandwidth(
    rule: str,
    rows: Rows,
    design: Design,
    specification: LocalPolynomial,
    structure: Structure,
    warnings: list[BandWarning],
) -> Floats:
    """The (covariates,) bandwidth by the rule "plugin" or "cv". The specification's is not used.

    With "plugin", independent rows of unknown variance get the paper's rule. All others get the
    least posterior risk under their own covariance. The residuals may then reject either.
    """
    units = structure.validation_units(rows)
    if rule == "cv" or rows.covariates > 1:
        if units is not None:
            return leaving_units_out(rows, units, specification, design)
        return regression_bandwidth(rule, rows, design, specification, warnings)

    if (pilot := structure.pilot(rows)) is None:
        bandwidth = regression_bandwidth(rule, rows, design, specification, warnings)
    else:
        bandwidth = least_error(pilot, specification, design)
    # A derivative needs a wider kernel than the residuals can judge.
    if specification.derivative or (units is not None and _share_errors(rows, units, design)):
        return bandwidth
    chosen, known = replace(specification, bandwidth=bandwidth), rows.modelled is not None
    if not rows.sampled:
        return unless_rejected(core_summary(rows, design), chosen, design.axes[0], known)
    # The error of a row with a large sampling weight would pass for detail, so the test is made
    # without them. They multiply the variance by the design effect mean(w^2) / mean(w)^2 (Kish
    # 1965), and so have rightly widened the bandwidth by its fifth root, which is no misfit.
    plain = replace(rows, weights=1 / rows.modelled.variances if rows.modelled else None)
    weights = rows.weights_or_ones / plain.weights_or_ones
    widening = float(np.mean(weights**2) / np.mean(weights) ** 2) ** (1 / 5)
    chosen = replace(chosen, bandwidth=bandwidth / widening)
    found = unless_rejected(core_summary(plain, design), chosen, design.axes[0], known)
    return found if found[0] < chosen.bandwidth[0] else bandwidth


def _share_errors(rows: Rows, units: Indices, design: Design) -> bool:
    """Whether rows that are close in x may err together, which would pass for detail."""
    replicated = rows.tally.total >= 2 * len(design.axes[0].distinct)
    has_clusters = units.max() - units.min() + 1 < rows.n
    return bool(has_clusters and (replicated or (units[1:] == units[:-1]).mean() > _SCATTERED))
