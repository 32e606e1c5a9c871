"""The paper, as slowly and literally as it can be written. It shares no code with the engine."""

from itertools import product
from math import factorial

import numpy as np
from scipy import integrate, stats

POWERS = {"epanechnikov": 1, "biweight": 2, "triweight": 3}


def profile(name, radius):
    if name == "gaussian":
        return np.exp(-(radius**2) / 2)
    return np.maximum(1 - radius**2, 0) ** POWERS[name]


def kernel(name, u):
    area = integrate.quad(lambda t: profile(name, t), -9, 9, points=[-1, 1])[0]
    return profile(name, u) / area


def local_linear_weights(x, points, h, name):
    """A_i(x) / n, from (2.6)."""
    u = (points[:, None] - x) / h
    k = kernel(name, u) / h
    s0, s1, s2 = (np.mean(u**power * k, axis=1, keepdims=True) for power in range(3))
    return (s2 - u * s1) / (s0 * s2 - s1**2) * k / len(x)


def local_polynomial_weights(x, points, h, degree, name="gaussian", derivative=0, weights=1.0):
    """One weighted least-squares fit for each point."""
    x, points = x.reshape(len(x), -1), points.reshape(len(points), -1)
    powers = [p for p in product(range(degree + 1), repeat=x.shape[1]) if sum(p) <= degree]
    rows = []
    for point in points:
        u = (x - point) / h
        root = np.sqrt(weights * profile(name, np.linalg.norm(u, axis=1)))
        design = np.column_stack([np.prod(u**power, axis=1) for power in powers])
        rows.append(np.linalg.pinv(design * root[:, None])[derivative] * root)
    return np.array(rows) * factorial(derivative) / np.ravel(h)[0] ** derivative


def solve_for_alpha(coverage, level):
    """The largest alpha whose band still has the level, by bisection."""
    low, high = 1e-12, 1.0
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if coverage(middle) >= level else (low, middle)
    return low


def calibrated_band(
    x, y, grid, h, seed, resamples, name, variance, standard_error, tails, level=0.95, xi=0.1
):
    """Section 2.3, for sorted x. Gives the estimate, its standard error, alpha and each beta(x)."""
    n = len(x)
    at_grid, at_rows = (local_linear_weights(x, points, h, name) for points in (grid, x))

    def sigma(values):
        if variance == "difference":
            return np.sqrt(np.sum(np.diff(values) ** 2) / (2 * (n - 1)))  # (2.7)
        return np.std(values - at_rows @ values)  # (2.8)

    s = np.linalg.norm(at_grid, axis=1)
    if standard_error == "asymptotic":
        kappa = integrate.quad(lambda t: kernel(name, t) ** 2, -9, 9, points=[-1, 1])[0]
        s = np.sqrt(kappa / (n * h * np.mean(kernel(name, (grid[:, None] - x) / h) / h, axis=1)))

    estimate, fitted = at_grid @ y, at_rows @ y
    residuals = y - fitted - np.mean(y - fitted)
    stars = fitted + residuals[np.random.default_rng(seed).integers(n, size=(resamples, n))]
    curves = np.array([at_grid @ star for star in stars])
    sigmas = np.array([sigma(star) for star in stars])

    def coverage(j, alpha):
        reach = s[j] * sigmas * stats.norm._isf(alpha / 2 if tails == "equal" else alpha)
        above = (curves[:, j] - reach <= estimate[j]) | (tails == "upper")
        below = (estimate[j] <= curves[:, j] + reach) | (tails == "lower")
        return np.mean(above & below)  # (2.11)

    betas = np.array(
        [solve_for_alpha(lambda a, j=j: coverage(j, a), level) for j in range(len(grid))]
    )
    return estimate, s * sigma(y), np.quantile(betas, xi, method="inverted_cdf"), betas


def double_bootstrap_band(x, y, grid, h, seed, outer, inner, studentise, level=0.9, xi=0.25):
    """Section 2.5 with equal tails, for sorted x. Gives alpha and the two limits."""
    n = len(x)
    at_grid, at_rows = (local_linear_weights(x, points, h, "gaussian") for points in (grid, x))
    first = np.random.default_rng(seed).integers(n, size=(outer, n))
    second = np.random.default_rng([seed, 1]).integers(n, size=(inner, n))

    def sigma(values):
        return np.sqrt(np.mean(np.diff(values) ** 2, axis=-1, keepdims=True) / 2)

    def resampled(values, picks):
        residuals = values - at_rows @ values
        return at_rows @ values + (residuals - residuals.mean())[picks]

    def candidates(values, picks):
        """The band's limits are quantiles of these."""
        stars, estimate = resampled(values, picks), at_grid @ values
        errors = stars @ at_grid.T - estimate
        return estimate - errors * sigma(values) / sigma(stars) if studentise else estimate + errors

    alphas = np.linspace(0.002, 0.4, 200)
    covered = np.zeros((len(alphas), len(grid)))
    for star in resampled(y, first):
        values = candidates(star, second)
        lower, upper = (
            np.quantile(values, p, axis=0, method="weibull") for p in (alphas / 2, 1 - alphas / 2)
        )
        covered += (lower <= at_grid @ y) & (at_grid @ y <= upper)
    betas = [alphas[column >= level * outer].max(initial=0) for column in covered.T]
    alpha = np.quantile(betas, xi, method="inverted_cdf")
    return alpha, np.quantile(
        candidates(y, first), [alpha / 2, 1 - alpha / 2], axis=0, method="weibull"
    )


def kernel_density(x, points, h, name="gaussian"):
    return np.mean(kernel(name, (points[:, None] - x) / h), axis=1) / h


def density_critical(x, grid, h, resamples, level=0.95, xi=0.1):
    """Section 2.7 with a Gaussian kernel, drawing each resample row by row from the estimate."""
    rng, n = np.random.default_rng(0), len(x)

    def estimate(sample):
        return stats.norm._pdf((grid[:, None] - sample) / h).mean(axis=1) / h

    stars = np.array(
        [estimate(rng.choice(x, n) + h * rng.normal(size=n)) for _ in range(resamples)]
    )
    scores = np.abs(stars - estimate(x)) / np.sqrt(stars / (2 * np.sqrt(np.pi) * n * h))
    return np.quantile(np.quantile(scores, level, axis=0), 1 - xi)


def leave_one_out_error(x, y, h):
    others = ~np.eye(len(x), dtype=bool)
    fits = [local_linear_weights(x[keep], x[~keep], h, "gaussian")[0] @ y[keep] for keep in others]
    return np.mean((y - fits) ** 2)
