"""The Demmler-Reinsch basis of a penalised spline, in which its fit shrinks each coefficient."""

import numpy as np

from engine.base.arrays import Floats


def demmler_reinsch(gram: Floats, penalty: Floats, ridge: float) -> tuple[Floats, Floats]:
    """Solve G v = s (G + P) v for the (k, k) matrices G = B'WB and P, the penalty.

    Returns the s, which fall from one for the smoothest shapes to zero, and the (k, k) vectors v.
    v / sqrt(s) has unit length under G, and the roughness 1 / s - 1 under P. Whitening by G + P,
    with a `ridge` on its unit diagonal, stays sound where the rows leave a term without weight.
    """
    both = gram + penalty
    scale = 1 / np.sqrt(np.diag(both) + 1e-300)
    root = np.linalg.cholesky(both * scale * scale[:, None] + ridge * np.eye(len(gram)))
    whiten = np.linalg.inv(root) * scale
    shares, turn = np.linalg.eigh(whiten @ gram @ whiten.T)
    return shares[::-1], whiten.T @ turn[:, ::-1]
