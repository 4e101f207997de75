"""The two ways to run a race: against the clock, or so that it repeats exactly."""

from schedfolio.race.messages import Claimed, Found
from schedfolio.race.runner import Runner

Finding = tuple[Runner, Found | Claimed]
_WAVE = 2  # so many methods start from the same schedule, whatever the number of cores


class Timed:
    """Every method takes turns from the start, and hears of the others' findings at once."""

    repeats = False

    def __init__(self, runners: list[Runner]) -> None:
        self.runners = runners

    def eligible(self) -> list[Runner]:
        """Those that may have a core now."""
        return [runner for runner in self.runners if runner.state != "done"]

    def admit(self, findings: list[Finding], last_call: bool = False) -> list[Finding]:
        """Takes new findings, and returns those that go on the board now."""
        return findings


class Waves(Timed):
    """Methods run in waves, in the order of the line-up, and what a wave finds counts only once it has ended."""

    repeats = True

    def __init__(self, runners: list[Runner]) -> None:
        super().__init__(runners)
        self._held: dict[tuple[int, bool], Finding] = {}

    def _wave(self) -> list[Runner]:
        left = super().eligible()
        first = self.runners.index(left[0]) // _WAVE * _WAVE if left else len(self.runners)
        return self.runners[first : first + _WAVE]

    def eligible(self) -> list[Runner]:
        return [runner for runner in self._wave() if runner.state != "done"]

    def admit(self, findings: list[Finding], last_call: bool = False) -> list[Finding]:
        """In the order of the line-up, so that ties do not depend on who was quicker."""
        for runner, message in findings:
            self._held[self.runners.index(runner), isinstance(message, Claimed)] = runner, message
        if not last_call and any(runner.state != "waiting" for runner in self._wave()):
            return []
        return [self._held.pop(key) for key in sorted(self._held)]
