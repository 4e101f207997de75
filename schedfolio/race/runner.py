"""One copy of one method, on one worker."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import cloudpickle

from schedfolio.race.board import Record
from schedfolio.race.lineup import Entry
from schedfolio.race.messages import FromWorker, Task, Told
from schedfolio.race.pool import POOL, Worker

# What starting is taken to cost. A method with a small share starts late, and a search before a prover.
_START_UP_SECONDS = {"search": 0.15, "prover": 0.5}
_KEEP_WARM_BYTES = 500 * 2**20


@dataclass(eq=False)
class Runner:
    entry: Entry
    record: Record
    copy: int
    state: Literal["waiting", "running", "paused", "done"] = "waiting"
    worker: Worker | None = None
    used: float = 0  # seconds on a core
    used_at_progress: float = 0
    served: float = field(init=False)  # time used over share: the least served runs next
    last_news: object = None
    unheard: dict[int, Told] = field(default_factory=dict)  # the latest note of each other copy
    has_told: bool = False  # then it has a part in the other copies' progress
    _since: float = 0

    def __post_init__(self) -> None:
        self.served = _START_UP_SECONDS["prover" if self.record.exact else "search"] / self.entry.share

    def start(self, task: Task, listener: Callable[[FromWorker], object]) -> None:
        pickled = cloudpickle.dumps(task)
        self.worker = POOL.take(self.record.name)
        self.worker.run(self.record.name, pickled, listener)
        self.state, self._since = "running", time.monotonic()

    def account(self) -> None:
        """A search that has stopped improving yields to the others. A prover shows nothing until it is done."""
        if self.state != "running":
            return
        elapsed, self._since = time.monotonic() - self._since, time.monotonic()
        stalled = 0 if self.record.exact else (self.used - self.used_at_progress) / (3 + 2 * self.used_at_progress)
        self.used += elapsed
        self.record.seconds += elapsed
        self.served += elapsed * min(1 + stalled**2, 20) / self.entry.share

    def pause(self) -> None:
        if self.worker and self.state == "running":
            self.account()
            self.worker.child.suspend()
            self.state = "paused"

    def resume(self) -> None:
        if self.worker and self.state == "paused":
            self.worker.child.resume()
            self.state, self._since = "running", time.monotonic()

    def memory(self) -> int:
        return self.worker.child.memory() if self.worker else 0

    def finish(self, kill: bool = False) -> None:
        self.account()
        if self.worker:
            if kill or self.memory() > _KEEP_WARM_BYTES:
                self.worker.kill()
            self.worker.child.resume()
            POOL.give_back(self.worker)
        self.state, self.worker = "done", None
