import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine.errors import OptionError
from tests.engine.bands import array, band, noisy

LOGS, Y = noisy(300)
X = np.exp(4 * LOGS)


def test_a_curve_is_that_of_the_logarithms_in_the_callers_units():
    found, plain = band(X, Y, x_scale="log"), band(np.log(X), Y)
    assert_allclose(np.log(found.x), plain.x, atol=1e-9)
    assert_allclose(found.bandwidth, plain.bandwidth)
    assert_allclose(found.upper, plain.upper, atol=1e-8)


def test_a_slope_and_a_density_are_per_unit_of_x():
    for y, options in ((Y, {"derivative": 1}), (None, {})):
        found, plain = band(X, y, x_scale="log", **options), band(np.log(X), y, **options)
        assert_allclose(array(found.upper) * found.x, plain.upper, rtol=1e-6)


def test_an_x_without_a_logarithm_is_named():
    with pytest.raises(OptionError, match=r"row 1.*no logarithm"):
        band(np.append(0, X[1:]), Y, x_scale="log")
