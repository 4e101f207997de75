"""The race's loop: shares out the cores, passes on the news, and decides when it is over."""

import logging
import math
import pickle
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict
from queue import Empty, SimpleQueue

from schedfolio.base.processes import describe_exit
from schedfolio.instance.arrays import Schedule, ShopInstance
from schedfolio.race.board import Board, Record
from schedfolio.race.lineup import Entry
from schedfolio.race.messages import Claimed, Died, Done, Found, FromWorker, News, Priced, Stop, Task, Told
from schedfolio.race.pacing import Finding, Timed, Waves
from schedfolio.race.request import Request
from schedfolio.race.runner import Runner

_log = logging.getLogger("schedfolio.race")
_TURN_SECONDS = 0.1
_STOPPING_SECONDS = 0.25
_DOUBT_SECONDS = 3  # the least time that the others get to refute a third party's final claim


class Race:
    """Methods take turns on the cores by stride scheduling, and those whose turn it is not are suspended."""

    def __init__(self, board: Board, entries: list[Entry], request: Request, start: Schedule | None) -> None:
        """`start` is an outdated schedule for the methods to repair."""
        self.board, self.request, self.start, self._memory = board, request, start, request.memory
        instance = board.instance
        size = instance.op_count if isinstance(instance, ShopInstance) else instance.job_count
        # This leaves time to check the last schedule, which takes about half as long as compiling did.
        self.ends = board.began + request.time_limit - min(max(size * 1.5e-5, board.seconds / 2), size * 6e-5)
        self.runners: list[Runner] = []
        for entry in entries:
            record = Record(entry.method.name, bool(entry.method.exact), entry.trusted, asdict(entry.options))
            self.runners += [Runner(entry, record, copy) for copy in range(entry.copies)]
        self._pacing = (
            Timed(self.runners, board, self.ends) if request.work_limit is None else Waves(self.runners, board)
        )
        self._instance = pickle.dumps(instance, pickle.HIGHEST_PROTOCOL)
        self._inbox: SimpleQueue[tuple[Runner, FromWorker]] = SimpleQueue()
        self._next_turn = 0.0
        self._doubted_until = math.inf

    def run(self, watch: Callable[[], bool], stop: threading.Event) -> None:
        """`watch` is called at least ten times a second, and says whether schedules may still come from elsewhere."""
        try:
            with suppress(KeyboardInterrupt):
                while (watch() | bool(self._left())) and not self._settled():
                    if stop.is_set() or time.monotonic() >= self.ends:
                        break
                    self._take_turns()
                    self._receive(min(self._next_turn, self.ends) - time.monotonic())
                    self._share_news()
            with suppress(KeyboardInterrupt):
                self._post(self._pacing.admit([]))  # another machine's claim may have settled it
                if not self._settled():
                    self._wind_down()
        finally:
            for runner in self.runners:
                runner.finish()

    def _left(self) -> list[Runner]:
        return [runner for runner in self.runners if runner.state != "done"]

    def _other_copies(self, runner: Runner) -> list[Runner]:
        return [other for other in self._left() if other.record is runner.record and other is not runner]

    def _settled(self) -> bool:
        if not self.board.settled():
            self._doubted_until = math.inf
            return False
        if not self._pacing.repeats and self._doubted_until == math.inf:
            now = time.monotonic()
            self._doubted_until = now + max(_DOUBT_SECONDS, min(0.1 * (self.ends - self.board.began), 60))
        return self.board.settled(trusted_only=True) or time.monotonic() >= self._doubted_until

    def _take_turns(self) -> None:
        if time.monotonic() < self._next_turn:
            return
        self._next_turn = time.monotonic() + _TURN_SECONDS
        self._limit_memory()
        for runner in self.runners:
            runner.account()
        free, chosen = self.request.cores, []
        for runner in sorted(self._pacing.eligible(), key=lambda runner: runner.served):
            if runner.entry.threads <= free:
                free -= runner.entry.threads
                chosen.append(runner)
            else:
                runner.pause()
        for runner in chosen:
            if runner.state == "waiting":
                self._start(runner)
            runner.resume()

    def _start(self, runner: Runner) -> None:
        if runner.record not in self.board.records:
            self.board.records.append(runner.record)
        _log.debug(
            "%s starts, with a share of %g and %d threads", runner.record.name, runner.entry.share, runner.entry.threads
        )
        settings = {
            "ends": self.ends,
            "seed": (self.request.seed * 1009 + runner.copy) % 2**63,
            "threads": runner.entry.threads,
            "copy": runner.copy,
            "copies": runner.entry.copies,
            "work_limit": self.request.work_limit,
            "start": self.start,
        }
        task = Task(runner.entry.method, self._instance, runner.entry.options, settings, self._news(runner))
        try:
            runner.start(task, lambda message: self._inbox.put((runner, message)))
        except Exception as error:
            self._expel(runner, f"could not be started: {type(error).__name__}: {error}")

    def _limit_memory(self) -> None:
        used = {runner: runner.memory() for runner in self._left() if runner.worker}
        if sum(used.values()) > self._memory:
            runner = max(used, key=used.__getitem__)
            limit = f"{self._memory / 2**20:,.0f} MB"
            self._expel(
                runner, f"was killed at {used[runner] / 2**20:,.0f} MB: the memory limit is {limit} for all methods"
            )

    def _expel(self, culprit: Runner, error: str) -> None:
        self.board.fail(culprit.record, error)
        for runner in self.runners:
            if runner.record is culprit.record:
                runner.finish(kill=True)
        self._next_turn = 0

    def _receive(self, timeout: float) -> None:
        """Takes all that has come. Of several schedules from one method, only the last and best needs checking."""
        try:
            batch = [self._inbox.get(timeout=max(timeout, 0))]
        except Empty:
            batch = []
        batch += [self._inbox.get() for _ in range(self._inbox.qsize())]
        batch = [(runner, message) for runner, message in batch if runner.state != "done"]
        latest = {runner: message for runner, message in batch if isinstance(message, Found)}
        findings: list[Finding] = [*latest.items(), *((r, m) for r, m in batch if isinstance(m, Claimed))]
        for runner, found in latest.items():
            if self._pacing.leads(found):
                self._note_progress(runner)
        self._post(self._pacing.admit(findings))
        for runner, message in batch:
            if isinstance(message, Priced):
                self.board.prices = message.prices
            elif isinstance(message, Told):
                runner.has_told = True
                for other in self._other_copies(runner):
                    other.unheard[message.copy] = message
            elif isinstance(message, Done | Died) and runner.state != "done":
                self._retire(runner, message)
        self._post(self._pacing.admit([]))

    def _note_progress(self, runner: Runner) -> None:
        for copy in (runner, *(other for other in self._other_copies(runner) if other.has_told)):
            copy.used_at_progress = copy.used

    def _post(self, findings: Iterable[Finding]) -> None:
        for runner, message in findings:
            if isinstance(message, Claimed):
                if self.board.claim(runner.record, message.bound):
                    self._note_progress(runner)
            elif not self._too_late_for(message):
                self.board.submit(runner.record, message.schedule)
        for runner in self._left():
            if runner.record.error:
                self._expel(runner, runner.record.error)

    def _retire(self, runner: Runner, message: Done | Died) -> None:
        if isinstance(message, Died):
            self._expel(runner, f"crashed: {describe_exit(message.status)}")
            return
        runner.finish()
        self._next_turn = 0
        _log.debug("%s returned%s", runner.record.name, message.traceback and f"\n{message.traceback}")
        if message.error:
            self._expel(runner, f"raised {message.error}")

    def _too_late_for(self, found: Found) -> bool:
        """Past the time limit, only a schedule that can win is worth checking."""
        best, overdue = self.board.best, time.monotonic() > self.ends + _STOPPING_SECONDS
        return overdue and best is not None and found.objective >= best.objective

    def _news(self, runner: Runner) -> News:
        bound = self.board.bound(trusted_only=True)
        return News(self._pacing.best_for(runner.record), int(bound) if bound < math.inf else 0)

    def _share_news(self) -> None:
        if self._pacing.repeats:
            return
        for runner in self.runners:
            if runner.state != "running" or not runner.worker or runner.worker.backlog >= 2:
                continue
            while runner.unheard:
                runner.worker.send(runner.unheard.popitem()[1])
            news = self._news(runner)
            gist = (news.best and news.best.objective, news.bound)
            if runner.last_news != gist:
                runner.last_news = gist
                runner.worker.send(news)

    def _wind_down(self) -> None:
        """Lets every method hand in its last findings, and kills those that do not answer."""
        if self._pacing.repeats and self._left():
            self.board.warnings.append("the run was cut short before the work limit, so it may not repeat")
        for runner in self._left():
            if runner.worker:
                runner.worker.send(Stop())
                runner.resume()
            else:
                runner.finish()
        ends = time.monotonic() + _STOPPING_SECONDS
        while self._left() and time.monotonic() < ends:
            self._receive(ends - time.monotonic())
        self._receive(0)
        self._post(self._pacing.admit([], last_call=True))
        for runner in self._left():
            # A built-in method can be deep in a solver's import or presolve, which is no fault.
            if runner.record.trusted or runner.used < _DOUBT_SECONDS / 3:
                runner.record.note = "was still busy at the end, and was stopped"
            else:
                self.board.fail(runner.record, "hung: it did not stop when told, and was killed")
            runner.finish(kill=not runner.record.trusted)
