"""Drives a run: epoch after epoch, with migration, checkpoints and recovery, until it stops."""

import math
import threading
import time
from dataclasses import dataclass, replace

from atoll.cluster.crew import Crew
from atoll.cluster.host import Host, WorkerLost
from atoll.islands.candidate import Candidate, non_dominated
from atoll.islands.errors import RunError
from atoll.platform.checkpoint import Checkpoint
from atoll.platform.chronicle import Chronicle
from atoll.platform.journal import Journal
from atoll.platform.logs import ROWS_IN_A_PART, EventRow
from atoll.platform.progress import Observer, Status
from atoll.platform.recipe import Recipe
from atoll.platform.standing import settled, spent

CHECKPOINT_SECONDS = 3.5  # Snapshots take up to two orders to come in: under 5 s in all.
SPARE_LIVES = 3  # Between checkpoints, a run may lose all its workers once, and this many more.
_POLL_SECONDS = 0.03
_INTERRUPT_GRACE = 0.65
_CLOSING_GRACE = 0.12


@dataclass(frozen=True)
class Surroundings:
    """What a coordinator works with."""

    host: Host
    journal: Journal
    chronicle: Chronicle
    observer: Observer
    interrupt: threading.Event


class Coordinator:
    def __init__(
        self,
        recipe: Recipe,
        goal: float | None,
        around: Surroundings,
        checkpoint: Checkpoint,
        origin: float,
    ) -> None:
        """`origin` is the monotonic time at which the run's clock read zero."""
        self.standing = checkpoint.standing
        self.to_best = checkpoint.to_best
        self._sighted = checkpoint.sighted
        self.bound = checkpoint.standing.bound
        self._recipe, self._goal, self._around, self._origin = recipe, goal, around, origin
        self._checkpoint = checkpoint
        self._crew = Crew(around.host, recipe.islands)
        self._workers = set(around.host.workers())
        self._losses, self._lives = 0, SPARE_LIVES + len(self._workers)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._origin

    @property
    def work(self) -> tuple[int, int]:
        """Iterations and evaluations, over all islands."""
        return max(self._crew.spent, (self.standing.iterations, self.standing.evaluations))

    def front(self) -> list[Candidate]:
        """The best so far, the unfinished epoch included."""
        offers = [member for done in self._crew.summaries.values() for member in done.front]
        return non_dominated([*self.standing.front, *offers, *filter(None, [self._sighted])])

    def run(self) -> str:
        """Search until a rule says stop, and name the rule."""
        while True:
            try:
                return self._run_from_checkpoint()
            except WorkerLost as loss:
                self._note("worker lost", worker=loss.worker, detail=str(loss))
                self._workers.discard(loss.worker)
                if self._around.interrupt.is_set():
                    return "interrupted"
                self._roll_back(loss)

    def _run_from_checkpoint(self) -> str:
        if self._losses:  # A node takes many workers with it: hear of them all before deploying.
            self._around.host.replies(_POLL_SECONDS)
        while not (workers := self._review_workers()):
            if reason := self._wait_for_a_worker():
                return reason
        self._deploy(workers)
        while True:
            if reason := self._run_epoch():
                return reason
            summaries, ended = self._crew.summaries, self.standing.epoch - 1
            arrivals = self._around.chronicle.migrate(ended, summaries)
            self._crew.begin(self._recipe.epoch(ended + 1), arrivals)
            workers = self._review_workers()
            if self._crew.should_move(workers) and self._pause():
                self._deploy(workers)
                self._note("rebalance", detail=f"{len(self._crew.placement)} workers")

    def _run_epoch(self) -> str | None:
        while not self._crew.finished:
            if self._around.interrupt.is_set():
                self._pause()
                return "interrupted"
            if reason := self._cut_short():
                self._close()
                return reason
            if self._checkpoint_due():
                self._crew.request_snapshots()
            self._crew.dispatch(self.elapsed, self._to_beat())
            self._collect()
        before = self.standing
        self._end_epoch()
        best = self.standing.front[0]
        reason = settled(best, self.standing.bound, self._goal) or self._cut_short()
        return reason or spent(self._recipe, before, self.standing)

    def _cut_short(self) -> str | None:
        """Only a timed run, which is not repeatable anyway, stops inside an epoch."""
        if self._recipe.time is None or self._sighted is None:
            return None
        out_of_time = self.elapsed >= self._recipe.time
        return settled(self._sighted, self.bound, self._goal) or ("time" if out_of_time else None)

    def _close(self) -> None:
        """End the epoch where it stands, without waiting for a worker in a long iteration."""
        self._around.host.hurry()
        give_up = self.elapsed + _CLOSING_GRACE
        while not self._crew.finished and self.elapsed < give_up:
            self._crew.dispatch(self.elapsed, self._to_beat(), close=True)
            self._collect()
        self._end_epoch()

    def _end_epoch(self) -> None:
        before, summaries = self.standing, self._crew.summaries
        self.standing = before.after(self._recipe.epoch(before.epoch), summaries)
        self._around.chronicle.settle(self._crew.accepted)
        self._around.chronicle.epoch(before, self.standing, summaries, self._crew.placement)
        if len(self.standing.front) > 1 and self.standing.improved_at > before.improved_at:
            self.to_best = self.elapsed

    def _collect(self) -> None:
        for reply in self._crew.collect(_POLL_SECONDS):
            self.bound = max(self.bound, reply.bound)
            if reply.sighting and (not self._sighted or reply.sighting.rank < self._sighted.rank):
                self._sighted, self.to_best = reply.sighting, reply.sighted_at
        if snapshots := self._crew.take_snapshots():
            self._save(snapshots)
        self._around.journal.check()
        self._around.observer.update(self._status)

    def _to_beat(self) -> tuple[float, ...]:
        return self.standing.front[0].rank if self.standing.front else (math.inf, math.inf)

    def _checkpoint_due(self) -> bool:
        overdue = self.elapsed - self._checkpoint.seconds >= CHECKPOINT_SECONDS
        return overdue or self._around.journal.backlog >= ROWS_IN_A_PART

    def _save(self, snapshots: list[bytes]) -> None:
        self._around.chronicle.settle(self._crew.accepted)
        self._note("checkpoint")
        self._checkpoint = replace(
            self._checkpoint,
            standing=self.standing,
            snapshots=snapshots,
            seconds=self.elapsed,
            to_best=self.to_best,
            sighted=self._sighted,
        )
        self._around.journal.commit(self._checkpoint)
        self._losses, self._lives = 0, SPARE_LIVES + len(self._workers)

    def _pause(self) -> bool:
        """Bring all workers to rest and checkpoint them. After an interrupt, do not wait long."""
        give_up, earlier = math.inf, None
        while earlier is None or self._checkpoint is earlier:
            if self._around.interrupt.is_set():
                give_up = min(give_up, self.elapsed + _INTERRUPT_GRACE)
            if self.elapsed >= give_up:
                return False
            if earlier is None and self._crew.idle:
                earlier = self._checkpoint
                self._crew.request_snapshots(afresh=True)
                self._crew.dispatch(self.elapsed, self._to_beat(), hold=True)
            self._collect()
        return True

    def _deploy(self, workers: list[int]) -> None:
        self._crew.deploy(self._checkpoint.snapshots, workers)
        self._crew.begin(self._recipe.epoch(self.standing.epoch), {})

    def _roll_back(self, loss: WorkerLost) -> None:
        """All islands return to the checkpoint: the others would wait for a replay anyway."""
        self.standing = self._checkpoint.standing
        self._around.chronicle.settle({})
        self._around.journal.roll_back(self.standing.epoch)
        self._losses += 1
        if self._losses > self._lives:
            raise RunError(
                f"workers were lost {self._losses} times at the same point, lastly: {loss}. "
                "Look for a crash, a lack of memory or too short a --worker-timeout, "
                "then go on from the checkpoint with `atoll resume`"
            )
        self._around.observer.notice(f"{loss}; going on from the last checkpoint")

    def _review_workers(self) -> list[int]:
        workers = self._around.host.workers()
        for worker in sorted(set(workers) - self._workers):
            self._note("worker added", worker=worker)
            self._workers.add(worker)
        return workers

    def _wait_for_a_worker(self) -> str | None:
        time.sleep(_POLL_SECONDS)
        return "interrupted" if self._around.interrupt.is_set() else self._cut_short()

    def _note(self, event: str, worker: int | None = None, detail: str = "") -> None:
        row = EventRow(self.elapsed, self.standing.epoch, event, worker=worker, detail=detail)
        self._around.journal.events.append(row)

    def _status(self) -> Status:
        volume, size = self._around.chronicle.hypervolume, len(self.standing.front)
        return Status(self.elapsed, *self.work, self._sighted, volume, size)
