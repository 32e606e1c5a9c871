"""Monomial bases, and many small least-squares systems solved at once."""

from functools import cache
from itertools import product

import numpy as np

from engine.base.arrays import Floats, Indices, Mask

# Keeps a singular system solvable; a fit that leans on it is then found and marked unsound.
_RIDGE = 1e-14
_WORST_MISFIT = 1e-5
# A moment below this holds no rows.
_EMPTY = 1e-100
# Up to this size, eliminating across all the systems at once beats LAPACK on each in turn.
_SMALL_SYSTEM = 6


@cache
def monomials(covariates: int, degree: int) -> tuple[Indices, Indices]:
    """Exponents up to twice the degree, lowest first; and where each product of two terms is."""
    every = product(range(2 * degree + 1), repeat=covariates)
    powers = sorted((power for power in every if sum(power) <= 2 * degree), key=sum)
    place = {power: index for index, power in enumerate(powers)}
    terms = np.array([power for power in powers if sum(power) <= degree])
    return np.array(powers), np.array([[place[tuple(a + b)] for b in terms] for a in terms])


def polynomial_basis(x: Floats, degree: int) -> Floats:
    """Every monomial of the (count, covariates) x up to the degree, as (terms, count)."""
    count, covariates = x.shape
    ladder = np.empty((degree + 1, covariates, count))
    ladder[0] = 1.0
    for power in range(degree):
        np.multiply(ladder[power], x.T, out=ladder[power + 1])
    if covariates == 1:
        return ladder[:, 0]
    powers = monomials(covariates, (degree + 1) // 2)[0]
    powers = powers[powers.sum(axis=1) <= degree]
    values: Floats = ladder[powers[:, 0], 0]
    for axis in range(1, covariates):
        values *= ladder[powers[:, axis], axis]
    return values


def solve_moments(moments: Floats, targets: Floats) -> tuple[Floats, Mask]:
    """Solve (k, k, systems) for (k, systems) targets, and say which solutions are sound."""
    k = len(targets)
    diagonal = np.einsum("iij->ij", moments)
    scale = 1 / np.sqrt(np.maximum(diagonal, _EMPTY))
    system = np.empty((k, k + 1, targets.shape[1]))
    np.multiply(moments * scale, scale[:, None], out=system[:, :k])
    np.einsum("iij->ij", system[:, :k])[...] = 1 + _RIDGE
    system[:, k] = wanted = targets * scale
    if k <= _SMALL_SYSTEM:
        for pivot in range(k):
            row = system[pivot] / system[pivot, pivot]
            system -= system[:, pivot, None] * row
            system[pivot] = row
        solution: Floats = system[:, k]
    else:
        stacked = np.nan_to_num(system).transpose(2, 0, 1)
        solution = np.linalg.solve(stacked[:, :, :k], stacked[:, :, k:])[:, :, 0].T
    # What the ridge added is the amount by which a fit fails to reproduce a polynomial.
    sound = _RIDGE * np.abs(solution).max(axis=0) <= _WORST_MISFIT * np.abs(wanted).max(axis=0)
    sound &= ((diagonal > _EMPTY) | (targets == 0)).all(axis=0) & (diagonal[0] > _EMPTY)
    return np.where(sound, solution * scale, 0.0), sound
