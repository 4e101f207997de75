"""The two ways to run a race: against the clock, or so that it repeats exactly."""

import time
from collections.abc import Iterator

from schedfolio.plugin.models import Incumbent
from schedfolio.race.board import Board, Record
from schedfolio.race.messages import Claimed, Found
from schedfolio.race.runner import Runner

Finding = tuple[Runner, Found | Claimed]
_WAVE = 2  # so many methods start from the same schedule, whatever the number of cores
_FREE_CHECKING_SECONDS = 0.2
_LONGEST_REST, _SHORTEST_REST = 20, 2  # of the checker after that, as multiples of its last check


class Timed:
    """Every method takes turns from the start, and hears of the others' findings as soon as they are checked.

    To check every schedule of a large shop would take a core from the methods. So each method's best one waits until
    the checker has time, or it could end the race or refute a claim. Meanwhile only that method's copies hear of it.
    """

    repeats = False

    def __init__(self, runners: list[Runner], board: Board, ends: float) -> None:
        self._runners, self._board, self._ends = runners, board, ends
        self._waiting: dict[Record, tuple[Runner, Found]] = {}

    def eligible(self) -> list[Runner]:
        """Those that may have a core now."""
        return [runner for runner in self._runners if runner.state != "done"]

    def best_for(self, record: Record) -> Incumbent | None:
        best, waiting = self._board.best, self._waiting.get(record)
        if waiting and (best is None or waiting[1].objective < best.objective):
            return Incumbent(*waiting[1])
        return best

    def leads(self, found: Found) -> bool:
        """Whether it is better than all that has been found before."""
        known = [self._board.best, *(other for _, other in self._waiting.values())]
        return all(other is None or found.objective < other.objective for other in known)

    def admit(self, findings: list[Finding], last_call: bool = False) -> Iterator[Finding]:
        """Takes new findings, and yields those that go on the board now. Post each before asking for the next."""
        for runner, message in findings:
            if isinstance(message, Found):
                _, other = self._waiting.setdefault(runner.record, (runner, message))
                if message.objective < other.objective:
                    self._waiting[runner.record] = runner, message
        yield from self._due(last_call)
        yield from (finding for finding in findings if isinstance(finding[1], Claimed))
        yield from self._due(last_call)

    def _due(self, last_call: bool) -> Iterator[Finding]:
        for runner, found in sorted(self._waiting.values(), key=lambda finding: finding[1].objective):
            if last_call or self._is_due(found):
                yield self._waiting.pop(runner.record)

    def _is_due(self, found: Found) -> bool:
        """The more it improves on the best schedule, the sooner."""
        board, now = self._board, time.monotonic()
        if board.best is None or found.objective <= board.bound():
            return True
        if now + board.last_check_seconds >= self._ends:
            return False
        rest = max(_LONGEST_REST * min(found.objective / max(board.best.objective, 1), 1) ** 4, _SHORTEST_REST)
        return (
            board.checking_seconds < _FREE_CHECKING_SECONDS or now >= board.checked_at + rest * board.last_check_seconds
        )


class Waves:
    """Methods run in waves, in the order of the line-up, and what a wave finds counts only once it has ended."""

    repeats = True

    def __init__(self, runners: list[Runner], board: Board) -> None:
        self._runners, self._board = runners, board
        self._held: dict[tuple[int, bool], Finding] = {}

    def _wave(self) -> list[Runner]:
        left = (index for index, runner in enumerate(self._runners) if runner.state != "done")
        first = next(left, len(self._runners) + _WAVE) // _WAVE * _WAVE
        return self._runners[first : first + _WAVE]

    def eligible(self) -> list[Runner]:
        return [runner for runner in self._wave() if runner.state != "done"]

    def best_for(self, record: Record) -> Incumbent | None:
        return self._board.best

    def leads(self, found: Found) -> bool:
        return False

    def admit(self, findings: list[Finding], last_call: bool = False) -> Iterator[Finding]:
        """In the order of the line-up, so that ties do not depend on who was quicker."""
        for runner, message in findings:
            self._held[self._runners.index(runner), isinstance(message, Claimed)] = runner, message
        if last_call or all(runner.state == "waiting" for runner in self._wave()):
            yield from (self._held.pop(key) for key in sorted(self._held))
