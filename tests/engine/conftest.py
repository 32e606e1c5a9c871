import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """As in a worker. Threads only slow products this small when tests run side by side."""
    with threadpool_limits(1):
        yield
