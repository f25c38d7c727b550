"""A run's workers at work on one epoch: who hosts what, who is busy, and what has come back."""

import time

from atoll.cluster.host import Host
from atoll.cluster.placement import Placement, longest, place
from atoll.islands.candidate import Candidate
from atoll.islands.messages import Epoch, Order, Reply, Summary

_ORDER_SECONDS = 0.25
_ORDER_SECONDS_PER_WORKER = 0.005  # Keeps the coordinator's load level as workers are added.
_REVIEW_SECONDS = 3.0
_WORTH_MOVING = 0.85


class Crew:
    def __init__(self, host: Host, num_islands: int) -> None:
        self.placement: Placement = {}
        self.summaries: dict[int, Summary] = {}
        self.accepted: dict[int, list[bool]] = {}
        self._host = host
        self._epoch = Epoch(0, 0, 0, 1)
        self._costs = [1e-9] * num_islands  # Seconds of work, with older epochs fading.
        self._reviewed = time.monotonic()
        self._adoptions: dict[int, dict[int, bytes]] = {}
        self._arrivals: dict[int, list[Candidate]] = {}
        self._snapshots: dict[int, bytes] | None = None
        self._spent: dict[int, tuple[int, int]] = {}
        # Sets of workers.
        self._busy: set[int] = set()
        self._unfinished: set[int] = set()
        self._owing_snapshots: set[int] = set()

    def deploy(self, snapshots: list[bytes], workers: list[int]) -> None:
        """Spread the islands over `workers`, abandoning whatever is under way."""
        self.placement = place(self._costs, workers)
        self._adoptions = {
            worker: {island: snapshots[island] for island in islands}
            for worker, islands in self.placement.items()
        }
        self._snapshots, self._spent = None, {}
        self._busy, self._owing_snapshots = set(), set()

    def begin(self, epoch: Epoch, arrivals: dict[int, list[Candidate]]) -> None:
        self._epoch, self._arrivals = epoch, arrivals
        self.summaries, self.accepted = {}, {}
        self._unfinished = set(self.placement)

    @property
    def finished(self) -> bool:
        return not (self._unfinished or self._busy or self._owing_snapshots)

    @property
    def spent(self) -> tuple[int, int]:
        """Iterations and evaluations so far, over all islands."""
        totals = self._spent.values()
        return sum(total[0] for total in totals), sum(total[1] for total in totals)

    def dispatch(
        self, elapsed: float, to_beat: tuple[float, ...], *, hold: bool = False, close: bool = False
    ) -> None:
        """Give every idle worker its next order. With `hold`, only snapshots are asked for."""
        seconds = max(_ORDER_SECONDS, _ORDER_SECONDS_PER_WORKER * len(self.placement))
        wanted = self._owing_snapshots if hold else self._owing_snapshots | self._unfinished
        for worker in sorted(wanted - self._busy):
            visited = [island for island in self.placement[worker] if island in self._arrivals]
            order = Order(
                self._epoch,
                elapsed,
                0.0 if hold else seconds,
                to_beat,
                adopt=self._adoptions.pop(worker, None),
                arrivals={island: self._arrivals.pop(island) for island in visited},
                snapshot=worker in self._owing_snapshots,
                close=close,
            )
            self._owing_snapshots.discard(worker)
            self._busy.add(worker)
            self._host.send(worker, order)

    def collect(self, timeout: float) -> list[Reply]:
        replies = [pair for pair in self._host.replies(timeout) if pair[0] in self._busy]
        for worker, reply in replies:
            self._busy.remove(worker)
            if reply.done:
                self._unfinished.discard(worker)
            self._spent[worker] = reply.iterations, reply.evaluations
            self.summaries |= reply.summaries
            self.accepted |= reply.accepted
            for island, summary in reply.summaries.items():
                self._costs[island] += summary.busy
            if self._snapshots is not None:
                self._snapshots |= reply.snapshots
        return [reply for _, reply in replies]

    @property
    def idle(self) -> bool:
        return not self._busy

    def request_snapshots(self, *, afresh: bool = False) -> None:
        """Have each worker's next order take snapshots. They all fall inside this epoch."""
        if self._snapshots is None or afresh:
            self._snapshots = {}
            self._owing_snapshots = set(self.placement)

    def take_snapshots(self) -> list[bytes] | None:
        """The requested snapshots, once all are in."""
        if self._snapshots is None or len(self._snapshots) < len(self._costs):
            return None
        snapshots, self._snapshots = self._snapshots, None
        return [snapshots[island] for island in range(len(snapshots))]

    def should_move(self, workers: list[int]) -> bool:
        """Now and then: whether a new placement on `workers` would clearly shorten an epoch."""
        if time.monotonic() - self._reviewed < _REVIEW_SECONDS:
            return False
        self._reviewed = time.monotonic()
        self._costs = costs = [cost / 2 + 1e-9 for cost in self._costs]
        spare_workers = len(self.placement) < min(len(workers), len(costs))
        gain = longest(place(costs, workers), costs) / longest(self.placement, costs)
        return spare_workers or gain < _WORTH_MOVING
