"""The bands of the first release stay as they were."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.engine.released_requests import RECORD, numbers, requests

REQUESTS = {name: request for name, *request in requests()}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_released_band_is_unchanged(name):
    with np.load(RECORD) as record:
        assert_allclose(numbers(*REQUESTS[name]), record[name], rtol=1e-8, atol=1e-10)
