"""A progress bar on standard error, when that is a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

from engine.base.arrays import Progress

_STEPS = 100


@contextmanager
def progress_bar() -> Iterator[Progress]:
    with click.progressbar(
        length=_STEPS, label="Computing", file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:

        def show(share: float) -> None:
            if (steps := int(share * _STEPS) - bar.pos) > 0:
                bar.update(steps)

        yield show
        show(1.0)
