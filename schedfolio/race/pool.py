"""Worker processes, kept warm between races. It imports little, so that a command can start them at once."""

import atexit
import logging
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

from schedfolio.base.processes import Child, after_fork
from schedfolio.race.messages import GREETING, Died, Done, FromWorker, Start, Stop, ToWorker

_GRACE_SECONDS = 3  # for a method to return after the race is over; long enough to finish importing a solver
_SPARE_WORKERS = 6
_log = logging.getLogger("schedfolio.worker")


class Worker:
    """One process that runs one method at a time. No call here blocks, whatever that process does."""

    def __init__(self) -> None:
        self.has_run: set[str] = set()
        self.idle = threading.Event()
        self.idle.set()
        self.alive = True
        self._listener: Callable[[FromWorker], object] | None = None
        self._outbox: SimpleQueue[ToWorker | None] = SimpleQueue()
        self._runs, self._name = 0, "a new worker"
        launched: SimpleQueue[Child | OSError] = SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._spawn(lambda: self._read(launched))
        if isinstance(child := launched.get(), OSError):
            raise child
        self.child = child
        self._spawn(self._write)
        self._spawn(self._relay)

    def _spawn(self, target: Callable[[], None]) -> None:
        thread = threading.Thread(target=target, daemon=True)
        thread.start()
        self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]

    def _read(self, launched: "SimpleQueue[Child | OSError]") -> None:
        try:  # the child dies with the thread that made it, so that thread must be this one
            child = Child("-m", "schedfolio.race.worker", str(os.getpid()))
        except OSError as error:
            launched.put(error)
            return
        launched.put(child)
        assert child.process.stdout
        with suppress(Exception), child.process.stdout as stream:
            while (line := stream.readline()) and not line.endswith(GREETING):
                pass
            while True:
                message, listener = pickle.load(stream), self._listener
                if isinstance(message, Done):
                    self.idle.set()
                if listener:
                    listener(message)
        self.alive = False
        self.idle.set()
        child.kill()
        code = child.process.wait()
        self._outbox.put(None)
        if listener := self._listener:
            listener(Died(code))

    def _write(self) -> None:
        assert self.child.process.stdin
        with suppress(OSError), self.child.process.stdin as stream:
            while (message := self._outbox.get()) is not None:
                stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
                stream.flush()

    def _relay(self) -> None:
        assert self.child.process.stderr
        with self.child.process.stderr as stream:
            for line in stream:
                _log.debug("%s: %s", self._name, line.decode(errors="replace").rstrip())

    def run(self, name: str, task: bytes, listener: Callable[[FromWorker], object]) -> None:
        self.has_run.add(name)
        self._runs, self._name = self._runs + 1, name
        self.idle.clear()
        self._listener = listener
        self.send(Start(list(sys.path), task, _log.isEnabledFor(logging.DEBUG)))
        if not self.alive:
            listener(Died(self.child.process.poll()))

    def send(self, message: ToWorker) -> None:
        self._outbox.put(message)

    @property
    def backlog(self) -> int:
        return self._outbox.qsize()

    def kill(self) -> None:
        self.child.kill()
        self.alive = False

    @property
    def is_gone(self) -> bool:
        """Its process, pipes and threads have all ended."""
        return not any(thread.is_alive() for thread in self._threads)

    def join(self) -> None:
        for thread in self._threads:
            thread.join(_GRACE_SECONDS)

    def dismiss(self) -> None:
        """Ends the current run without waiting, and kills the process if the method does not return soon."""
        self._listener, run = None, self._runs
        if self.idle.is_set() or not self.alive:
            return
        self.send(Stop())
        self.child.resume()

        def enforce() -> None:
            if not self.idle.wait(_GRACE_SECONDS) and self._runs == run:
                self.kill()

        self._spawn(enforce)


class Pool:
    def __init__(self) -> None:
        self._forget()
        atexit.register(self.close)
        after_fork(self._forget)

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._spare: list[Worker] = []  # the dead too, until they are gone

    def _living(self) -> list[Worker]:
        return [worker for worker in self._spare if worker.alive]

    def warm_up(self, count: int) -> None:
        for worker in [Worker() for _ in range(count - len(self._living()))]:
            self.give_back(worker)

    def take(self, name: str) -> Worker:
        """An idle worker: if possible one that has imported what this method needs, else the least used."""
        with self._lock:
            for worker in self._living():
                if name in worker.has_run and worker.idle.wait(0.02):
                    break
            idle = [worker for worker in self._spare if worker.idle.is_set() and worker.alive]
            if idle:
                worker = min(idle, key=lambda worker: (name not in worker.has_run, len(worker.has_run)))
                self._spare.remove(worker)
                return worker
        return Worker()

    def give_back(self, worker: Worker) -> None:
        worker.dismiss()
        with self._lock:
            self._spare = [spare for spare in (*self._spare, worker) if not spare.is_gone]
            for surplus in self._living()[: -max(_SPARE_WORKERS, os.cpu_count() or 1)]:
                surplus.kill()

    def close(self) -> None:
        with self._lock:
            spare, self._spare = self._spare, []
        for worker in spare:
            worker.kill()
        for worker in spare:
            worker.join()


POOL = Pool()


def close_workers() -> None:
    """Ends the worker processes that wait for the next `solve`. It happens by itself when the program ends."""
    POOL.close()
