"""Child processes. All that differs between operating systems is here."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_POSIX = os.name == "posix"
_PR_SET_PDEATHSIG = 1
_SINGLE_THREADED = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CENSUS_SECONDS = 1  # finding descendants reads the whole process table


class Child:
    """A Python with this one's search path, and whatever it starts. Ctrl-C does not reach it.

    On Linux it dies with the thread that made it, once it has called `die_with_parent`.
    """

    def __init__(self, *arguments: str, streams: int = subprocess.PIPE) -> None:
        apart: dict[str, Any] = (
            {"process_group": 0} if _POSIX else {"creationflags": vars(subprocess)["CREATE_NEW_PROCESS_GROUP"]}
        )
        self.process = subprocess.Popen(
            [sys.executable, "-P", *arguments],
            stdin=streams,
            stdout=streams,
            stderr=streams,
            env=os.environ | _SINGLE_THREADED | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            **apart,
        )
        self._family: list[Any] = []
        self._suspended: list[Any] = []
        self._counted = -float("inf")

    def _each(self, action: Callable[[Any], Any]) -> list[Any]:
        import psutil

        if time.monotonic() > self._counted + _CENSUS_SECONDS and self.process.returncode is None:
            self._counted = time.monotonic()
            with suppress(psutil.Error):
                head = psutil.Process(self.process.pid)
                self._family = [head, *head.children(recursive=True)]
        results = []
        for member in self._family:
            with suppress(psutil.Error):
                results.append(action(member))
        return results

    def suspend(self) -> None:
        self._suspended = self._suspended or self._each(lambda member: member.suspend() or member)

    def resume(self) -> None:
        import psutil

        while self._suspended:
            with suppress(psutil.Error):
                self._suspended.pop().resume()

    def memory(self) -> int:
        return sum(self._each(lambda member: member.memory_info().rss))

    def cpu_seconds(self) -> float:
        return sum(self._each(lambda member: sum(member.cpu_times()[:2])))

    def kill(self) -> None:
        if not _POSIX:
            self._each(lambda member: member.kill())
        elif self.process.returncode is None:
            with suppress(OSError):  # the group holds even the descendants whose parents are gone
                os.killpg(self.process.pid, signal.SIGKILL)


def describe_exit(status: int | None) -> str:
    return str(signal.strsignal(-status)) if status and status < 0 else f"exit status {status}"


def die_with_parent(parent: int) -> None:
    """On Linux this works even while the process is suspended, or while a method holds the GIL."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            die()


def die() -> None:
    """Ends a `Child` from within, with what it has started."""
    if _POSIX:
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


def after_fork(action: Callable[[], object]) -> None:
    if _POSIX:
        os.register_at_fork(after_in_child=action)
