"""On independent rows, the limits of the first release move by under 0.3 standard errors."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.engine.released_requests import RECORD, numbers, requests

REQUESTS = {name: request for name, *request in requests()}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_released_band_has_hardly_moved(name):
    with np.load(RECORD) as record:
        released = record[name]
    found = numbers(*REQUESTS[name])
    assert_array_equal(np.isnan(found), np.isnan(released))
    assert not (np.abs(found - released) > 0.3 * released[1] + 1e-10).any()
