"""Sums of smoothers, with a coefficient for each at each point."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats, Mask, chunks
from engine.smoothers.binning import Binning
from engine.smoothers.local_polynomial import LocalPolynomial
from engine.smoothers.smoother import Block, Smoother

# A sum of a curve's derivatives: for each order, one coefficient, or one at each point.
DerivativeSum = dict[int, Floats | float]

_POINTS_PER_BLOCK = 256


def parts_of(points: int, nodes: int) -> list[slice]:
    """Runs of points whose dense weights are small enough to hold."""
    return list(chunks(points, nodes, at_least=_POINTS_PER_BLOCK))


def terms_at(terms: DerivativeSum, part: slice) -> DerivativeSum:
    return {k: c if isinstance(c, float) else c[part] for k, c in terms.items()}


def derivatives(
    specification: LocalPolynomial,
    terms: DerivativeSum,
    points: Floats,
    nodes: Binning,
    wanted: Mask,
) -> Smoother:
    """The weights that estimate a sum of derivatives."""

    def of_order(order: int, part: slice) -> Smoother:
        return replace(specification, derivative=order).at(
            points[part], nodes.x, nodes.weights, wanted[part]
        )

    (order, factor), *others = terms.items()
    if not others and isinstance(factor, float) and factor == 1:
        return of_order(order, slice(None))

    def blocks() -> Iterator[Block]:
        for part in parts_of(len(points), len(nodes.x)):
            smoothers = [of_order(order, part) for order in terms]
            factors = terms_at(terms, part).values()
            masked = [
                np.where(s.usable, c, np.nan) for s, c in zip(smoothers, factors, strict=True)
            ]
            yield summed(smoothers, np.array(masked), part)

    return Smoother(blocks, len(points), len(nodes.x))


def summed(smoothers: Sequence[Smoother], coefficients: Floats, part: slice) -> Block:
    """`coefficients` is (smoothers, points), with NaN at a point that is unusable."""
    usable = np.isfinite(coefficients).all(axis=0)
    weights = np.zeros((smoothers[0].points, smoothers[0].nodes))
    for smoother, coefficient in zip(smoothers, np.where(usable, coefficients, 0.0), strict=True):
        for block in smoother.blocks():
            rows, columns = block.rows, block.columns
            both = (
                np.ix_(rows, columns)
                if not (isinstance(rows, slice) or isinstance(columns, slice))
                else (rows, columns)
            )
            weights[both] += coefficient[rows, None] * block.weights
    return Block(part, slice(None), weights, np.where(usable, 0.0, np.nan))
