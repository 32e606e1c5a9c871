"""Bands from mgcv and nprobust, each in a process of its own."""

import hashlib
import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
# `make bench` installs nprobust here.
PEERS = HERE.parents[1] / ".venv-peers"
COMMANDS = {
    "mgcv": ["Rscript", HERE / "peer_mgcv.R"],
    "nprobust": [PEERS / "bin" / "python", HERE / "peer_nprobust.py"],
}


def run_peer(peer, samples, points):
    """For (x, y) samples of one size: the limits as (samples, 2, points), and the seconds."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / name for name in ("samples", "points", "out")]
        np.append(len(samples[0][0]), samples).tofile(files[0])
        np.asarray(points, float).tofile(files[1])
        subprocess.run([*COMMANDS[peer], *files], check=True)
        rows = np.fromfile(files[2]).reshape(len(samples), -1)
    return rows[:, :-1].reshape(len(samples), 2, -1), rows[:, -1]


def kept_on_disk(name, inputs, compute):
    """The array that `compute` gives. Peers are slow, so it runs once for these `inputs` bytes."""
    path = PEERS / "limits" / f"{name}-{hashlib.sha256(inputs).hexdigest()[:16]}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, compute())
    return np.load(path)


def peer_limits(peer, samples, points):
    """The limits from `run_peer`."""
    inputs = np.append(samples, points).tobytes()
    return kept_on_disk(peer, inputs, lambda: run_peer(peer, samples, points)[0])


def run_r(script, arguments, rows, points):
    """The numbers that a script here writes for these `rows`, as CSV, and points."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / name for name in ("rows", "points", "out")]
        files[0].write_text(rows)
        np.savetxt(files[1], points)
        subprocess.run(["Rscript", HERE / script, *arguments, *files], check=True)
        return np.fromfile(files[2])


def as_csv(names, table):
    text = io.StringIO()
    np.savetxt(text, table, delimiter=",", header=",".join(names), comments="")
    return text.getvalue()
