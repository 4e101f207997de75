"""The program of a worker process."""

import os
import pickle
import sys
import threading
import time
import traceback
from queue import SimpleQueue
from typing import Any, BinaryIO

import cloudpickle

from schedfolio.base.processes import die, die_with_parent
from schedfolio.plugin.context import Context
from schedfolio.plugin.models import Cut, Incumbent
from schedfolio.race.messages import GREETING, Claimed, Done, Found, FromWorker, News, Priced, Start, Task, Told


class _Channel:
    """Sends a method's findings to the race: at once when they are rare, and the latest only when they pour in."""

    def __init__(self, connection: BinaryIO) -> None:
        self.best: Incumbent | None = None
        self.bound = 0
        self.stopped = False
        self.copy = 0
        self.notes: dict[int, bytes] = {}
        self._heard: dict[int, Any] = {}
        self._connection = connection
        self._lock = threading.RLock()
        self._schedule: Incumbent | None = None
        self._claim: float | None = None
        self._quiet_until = 0.0
        self._timer: threading.Timer | None = None

    def send(self, message: FromWorker) -> None:
        with self._lock:
            self._connection.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
            self._connection.flush()

    def schedule(self, found: Incumbent) -> None:
        with self._lock:
            self._schedule = found
            self._flush_soon(urgent=found.objective <= self.bound)

    def claim(self, bound: float) -> None:
        with self._lock:
            self._claim = bound
            self._flush_soon(urgent=self.best is not None and bound >= self.best.objective)

    def cut(self, cut: Cut) -> None:
        pass

    def prices(self, prices: list[float]) -> None:
        self.send(Priced(prices))

    def tell(self, note: object) -> None:
        self.send(Told(self.copy, cloudpickle.dumps(note)))

    @property
    def heard(self) -> dict[int, Any]:
        """Notes are opened here, in the method's own thread, so that one that fails to open is the method's fault."""
        while self.notes:
            copy, note = self.notes.popitem()
            self._heard[copy] = pickle.loads(note)
        return self._heard

    def _flush_soon(self, urgent: bool) -> None:
        wait = self._quiet_until - time.monotonic()
        if urgent or wait <= 0:
            self.flush()
        elif self._timer is None:
            self._timer = threading.Timer(wait, self.flush)
            self._timer.daemon = True
            self._timer.start()

    def flush(self, everything: bool = False) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
                self._timer = None
            found, pause = self._schedule, 0.02
            if found and (everything or self.best is None or found.objective < self.best.objective):
                self.send(Found(*found))
                self._schedule = None
                pause += len(found.schedule[0]) * 1e-5  # a large schedule takes long to pass on
            if self._claim is not None:
                self.send(Claimed(self._claim))
                self._claim = None
            self._quiet_until = max(self._quiet_until, time.monotonic() + pause)


def _listen(stream: BinaryIO, connection: BinaryIO, tasks: "SimpleQueue[tuple[_Channel, Start]]") -> None:
    channel = _Channel(connection)
    try:
        while True:
            message = pickle.load(stream)
            if isinstance(message, Start):
                channel = _Channel(connection)
                tasks.put((channel, message))
            elif isinstance(message, News):
                channel.best, channel.bound = message
            elif isinstance(message, Told):
                channel.notes[message.copy] = message.note
            else:
                channel.stopped = True
    finally:
        die()  # the parent is gone


def _run(channel: _Channel, start: Start) -> None:
    done = Done(None)
    try:
        sys.path[:] = start.search_path
        task: Task = pickle.loads(start.task)
        channel.best, channel.bound = channel.best or task.news.best, max(channel.bound, task.news.bound)
        channel.copy = task.settings["copy"]
        task.method.run(Context(pickle.loads(task.instance), task.options, channel, **task.settings))
    except BaseException as failure:
        frame = traceback.extract_tb(failure.__traceback__)[-1]
        place = f"{os.path.basename(frame.filename)}, line {frame.lineno}"
        done = Done(f"{type(failure).__name__}: {str(failure)[:2000]} ({place})", traceback.format_exc())
    channel.flush(everything=True)
    channel.send(done)


def main(parent: int) -> None:
    """Messages take over the standard input and output, so that no method can read or garble them."""
    die_with_parent(parent)
    messages, connection = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    log, nowhere = os.dup(2), os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(log, 1)
    connection.write(GREETING)
    connection.flush()
    sys.stdout = sys.stderr  # which is not held back in a buffer
    tasks: SimpleQueue[tuple[_Channel, Start]] = SimpleQueue()
    threading.Thread(target=_listen, args=(messages, connection, tasks), daemon=True).start()
    while True:
        channel, start = tasks.get()
        for stream in (1, 2):
            os.dup2(log if start.verbose else nowhere, stream)
        _run(channel, start)


if __name__ == "__main__":
    main(int(sys.argv[1]))
