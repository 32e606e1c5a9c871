"""Quick jobs of batches, taken and stored several at a time.

Each write to Redis waits for the disk, which can cost half as much as a small band.
"""

from workers.store.scripts import Scripts, as_fields
from workers.worker.lease import Ending, Lease


class Reservation:
    """`endings` are the outcomes that are still to be stored."""

    def __init__(self, scripts: Scripts, holder: str, lease_seconds: float) -> None:
        self._scripts = scripts
        self._holder = holder
        self._lease_ms = round(lease_seconds * 1000)
        self.endings: list[Ending] = []

    def exchange(self, wanted: int) -> list[Lease]:
        """Store the endings, give back the other jobs, and reserve up to `wanted` more.

        It reserves none if the next job is a single one, a large one, or one whose process has
        died before. Safe to repeat after a RedisError.
        """
        outcomes = [
            value for ending in self.endings for value in (ending.started_at, *ending.arguments)
        ]
        stored, now, reserved = self._scripts.run(
            "reserve", self._holder, self._lease_ms, wanted, *outcomes
        )
        for ending in self.endings:
            if ending.job_id.encode() in stored:
                ending.log()
        self.endings = []
        return [
            Lease(self._scripts, self._holder, self._lease_ms, as_fields(job), reserved_at=now)
            for job in reserved
        ]
