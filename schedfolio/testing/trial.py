"""Runs one method in this process, and records all that it says."""

import math
import threading
import time
from typing import Any

from schedfolio.instance.arrays import Instance
from schedfolio.plugin.context import Context
from schedfolio.plugin.methods import Method
from schedfolio.plugin.models import Cut, Incumbent
from schedfolio.plugin.registry import installed


class Trial:
    """Nothing here has been checked. `claimed` is the highest bound, and infinite for a verdict of infeasibility."""

    def __init__(self, best: Incumbent | None, enough: float) -> None:
        self.best, self.bound, self.stopped = best, 0, False
        self.schedules: list[Incumbent] = []
        self.claimed: float = 0
        self.cuts: list[Cut] = []
        self.heard: dict[int, Any] = {}
        self.returned = False
        self._enough = enough

    def schedule(self, found: Incumbent) -> None:
        self.schedules.append(found)
        self.stopped |= found.objective <= self._enough

    def claim(self, bound: float) -> None:
        self.claimed = max(self.claimed, bound)

    def prices(self, prices: list[float]) -> None:
        pass

    def tell(self, note: object) -> None:
        pass

    def cut(self, cut: Cut) -> None:
        self.cuts.append(cut)

    @property
    def objective(self) -> float:
        """Of its best schedule, or of the one that it was given. Infinite if there is neither."""
        return min((found.objective for found in (*self.schedules, self.best) if found), default=math.inf)


def run_method(
    method: str | Method[Any],
    instance: Instance,
    *,
    seconds: float = 10,
    grace: float = 10,
    seed: int = 0,
    best: Incumbent | None = None,
    enough: float = -1,
    stop_after: float | None = None,
) -> Trial:
    """Runs a method for `seconds`, or until it reaches the objective `enough`. What it raises is raised here.

    With `stop_after` it is told to stop that early. If it has not returned `grace` seconds after it should have, its
    thread is left behind and `returned` is false.
    """
    chosen, options = installed().choose(method)
    trial, failures = Trial(best, enough), []

    def run() -> None:
        try:
            chosen.run(Context(instance, options, trial, ends=time.monotonic() + seconds, seed=seed))
            trial.returned = True
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds if stop_after is None else stop_after)
    trial.stopped = True
    thread.join(grace)
    if failures:
        raise failures[0]
    return trial
