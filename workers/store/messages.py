"""Celery messages. Each names a run of jobs, whose records in Redis remain the truth.

So a duplicate is harmless, since a job ends only once, and a lost one is sent again.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import orjson

from workers.store import names

TASK = "curveband.run_jobs"
# A message costs a few milliseconds. A run this long hides that, and is still a short turn.
_RUN_SECONDS = 0.25
# What even the smallest job takes, with its write to Redis.
_LEAST_JOB_SECONDS = 0.008
# So that a small batch is still spread over the workers.
_LEAST_RUNS = 8


@dataclass(frozen=True)
class Message:
    """`place` is that of the first job. The others have the places after it."""

    place: int
    job_ids: Sequence[str]


def queue_name(number: int) -> str:
    return f"{names.QUEUE}{number}"


def queue_number(name: str) -> int:
    return int(name.removeprefix(names.QUEUE))


def in_runs(job_ids: Sequence[str], seconds: Sequence[float], place: int) -> Iterator[Message]:
    """Messages for jobs that take about so many `seconds`, and have the places from `place` on."""
    costs = [max(cost, _LEAST_JOB_SECONDS) for cost in seconds]
    most = min(_RUN_SECONDS, sum(costs) / _LEAST_RUNS)
    start, total = 0, 0.0
    for index, cost in enumerate(costs):
        if index > start and total + cost > most:
            yield Message(place + start, job_ids[start:index])
            start, total = index, 0.0
        total += cost
    yield Message(place + start, job_ids[start:])


def publish(celery: Any, messages: Iterable[Message]) -> None:
    """Send them in one round trip."""
    with celery.producer_or_acquire() as producer, producer.batch():
        for message in messages:
            celery.send_task(
                TASK,
                args=message.job_ids,
                # Celery would shorten the ids in what its events show.
                argsrepr=repr(message.job_ids),
                queue=queue_name(message.place // names.QUEUE_SPAN),
                headers={"place": message.place},
                ignore_result=True,
                producer=producer,
            )


def place_of(stored: bytes) -> int:
    """Of a message as kombu keeps it. One that we did not send counts as before all of ours."""
    return int(orjson.loads(stored)["headers"].get("place", 0))
