"""The default number of processes respects a CPU quota."""

import os

import pytest

from service.launcher.cores import core_count

PERIOD = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "100000 100000\n"}, 1),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/", {"cpu.max": "9900000 100000\n"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "20000 100000", "pod/box/cpu.max": "max 100000"}, 1),
        (
            "5:memory:/x\n4:cpu,cpuacct:/docker/id",
            {"cpu/cpu.cfs_quota_us": "200000\n", **PERIOD},
            2,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", **PERIOD}, 64),
        (None, {}, 64),
    ],
)
def test_a_quota_on_a_host_of_64_cores(tmp_path, monkeypatch, membership, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert core_count(tmp_path) == cores
