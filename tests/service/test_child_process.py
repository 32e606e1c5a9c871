import os
from contextlib import closing
from threading import Timer
from time import sleep

import pytest

from service.child_process import ChildLostError, ChildProcess


@pytest.fixture
def child():
    with closing(ChildProcess({"COLOUR": "blue"})) as process:
        yield process


def test_calls_run_in_one_other_process_whatever_they_print(child):
    first = child.call(os.getpid)
    assert child.call(os.write, 1, b"noise") == 5
    assert child.call(os.getenv, "COLOUR") == "blue"
    assert child.call(os.getpid) == first != os.getpid()


def test_only_an_expected_exception_keeps_its_type(child):
    with pytest.raises(ValueError, match="invalid literal"):
        child.call(int, "x", expected=(ValueError,))
    with pytest.raises(RuntimeError, match=r"(?s)Traceback.*ValueError"):
        child.call(int, "x")


def test_a_call_ends_when_its_process_is_killed(child):
    Timer(0.1, child.kill).start()
    with pytest.raises(ChildLostError):
        child.call(sleep, 60)
    with pytest.raises(ChildLostError):
        child.call(len, bytes(1 << 20))
