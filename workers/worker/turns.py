"""Which queue a free process takes its next message from."""

import time
from collections import Counter

from celery.worker.state import reserved_requests
from kombu.utils.scheduling import round_robin_cycle

from workers.store.messages import queue_number
from workers.store.names import LANE_QUEUES, LANES


class FairTurns(round_robin_cycle):  # type: ignore[misc]
    """The order in which kombu asks for the queues. Redis serves the first that has a message.

    kombu's round robin gives each queue a message in turn, so small jobs would go at the pace of
    another key's slow ones. Here the lane with the fewest processes goes first, then the one that
    has had the least time. Within a lane single jobs go first, and batches in round robin.
    """

    def __init__(self) -> None:
        super().__init__()
        self._running: Counter[int] = Counter()
        self._seconds = [0.0] * (1 + LANES)
        self._counted_at = time.monotonic()
        self._order: list[str] = []

    def consume(self, n: int) -> list[str]:
        """kombu calls this whenever a process is free, so also as each task ends."""
        self._count_time()
        self._running = Counter(
            _lane(request.delivery_info["routing_key"]) for request in reserved_requests
        )
        self._order = sorted(self.items[:n], key=self._rank)
        return self._order

    def rotate(self, last_used: str) -> None:
        """kombu calls this with the queue that a message came from."""
        super().rotate(last_used)
        self._count_time()
        served = _lane(last_used)
        self._running[served] += 1
        # The lanes before it were empty. They save up no time, with which to shut others out later.
        for lane in map(_lane, self._order[: self._order.index(last_used)]):
            self._seconds[lane] = max(self._seconds[lane], self._seconds[served])

    def _rank(self, queue: str) -> tuple[int, float, bool]:
        lane, within = divmod(queue_number(queue), LANE_QUEUES)
        return self._running[lane], self._seconds[lane], within > 0

    def _count_time(self) -> None:
        before, self._counted_at = self._counted_at, time.monotonic()
        for lane, processes in self._running.items():
            self._seconds[lane] += processes * (self._counted_at - before)


def _lane(queue: str) -> int:
    return queue_number(queue) // LANE_QUEUES
