"""Worker processes, kept warm between races. It imports little, so that a command can start them at once."""

import atexit
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

from schedfolio.race.messages import Died, Done, FromWorker, Start, Stop, ToWorker

_GRACE_SECONDS = 3  # for a method to return after the race is over; long enough to finish importing a solver
_SPARE_WORKERS = 6
_SINGLE_THREADED = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Worker:
    """One process that runs one method at a time. No call here blocks, whatever that process does."""

    def __init__(self) -> None:
        self.has_run: set[str] = set()
        self.idle = threading.Event()
        self.idle.set()
        self.alive = True
        self._listener: Callable[[FromWorker], object] | None = None
        self._outbox: SimpleQueue[ToWorker | None] = SimpleQueue()
        self._runs = 0
        self._socket, theirs = socket.socketpair()
        launched: SimpleQueue[subprocess.Popen[bytes] | OSError] = SimpleQueue()
        self._reader = threading.Thread(target=self._read, args=(theirs, launched), daemon=True)
        self._reader.start()
        if isinstance(process := launched.get(), OSError):
            self._socket.close()
            raise process
        self.process = process
        threading.Thread(target=self._write, daemon=True).start()

    def _read(self, theirs: socket.socket, launched: "SimpleQueue[subprocess.Popen[bytes] | OSError]") -> None:
        # Linux kills the process when the thread that launched it ends, so that thread must be this one.
        try:
            with theirs:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "schedfolio.race.worker", str(theirs.fileno()), str(os.getpid())],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    pass_fds=[theirs.fileno()],
                    process_group=0,  # Ctrl-C is for the parent alone
                    env=os.environ | _SINGLE_THREADED | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                )
        except OSError as error:
            launched.put(error)
            return
        launched.put(process)
        with suppress(Exception), self._socket.makefile("rb") as stream:
            while True:
                message, listener = pickle.load(stream), self._listener
                if isinstance(message, Done):
                    self.idle.set()
                if listener:
                    listener(message)
        self.alive = False
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
        code = process.wait()
        self._outbox.put(None)
        self._socket.close()
        if listener := self._listener:
            listener(Died(code))

    def _write(self) -> None:
        while (message := self._outbox.get()) is not None:
            with suppress(OSError):
                self._socket.sendall(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def run(self, name: str, task: bytes, listener: Callable[[FromWorker], object]) -> None:
        self.has_run.add(name)
        self._runs += 1
        self.idle.clear()
        self._listener = listener
        self.send(Start(list(sys.path), task))
        if not self.alive:
            listener(Died(self.process.poll()))

    def send(self, message: ToWorker) -> None:
        self._outbox.put(message)

    @property
    def backlog(self) -> int:
        return self._outbox.qsize()

    def signal(self, number: int) -> None:
        if self.alive:
            with suppress(OSError):
                os.killpg(self.process.pid, number)

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        self.alive = False

    def join(self) -> None:
        self._reader.join(2)

    def dismiss(self) -> None:
        """Ends the current run without waiting, and kills the process if the method does not return soon."""
        self._listener, run = None, self._runs
        if self.idle.is_set() or not self.alive:
            return
        self.send(Stop())
        self.signal(signal.SIGCONT)

        def enforce() -> None:
            if not self.idle.wait(_GRACE_SECONDS) and self._runs == run:
                self.kill()

        threading.Thread(target=enforce, daemon=True).start()


class Pool:
    def __init__(self) -> None:
        self._forget()
        atexit.register(self.close)
        os.register_at_fork(after_in_child=self._forget)

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._spare: list[Worker] = []

    def warm_up(self, count: int) -> None:
        for worker in [Worker() for _ in range(count - len(self._spare))]:
            self.give_back(worker)

    def take(self, name: str) -> Worker:
        """An idle worker: if possible one that has imported what this method needs, else the least used."""
        with self._lock:
            self._spare = [worker for worker in self._spare if worker.alive]
            for worker in self._spare:
                if name in worker.has_run and worker.idle.wait(0.02):
                    break
            idle = [worker for worker in self._spare if worker.idle.is_set()]
            if idle:
                worker = min(idle, key=lambda worker: (name not in worker.has_run, len(worker.has_run)))
                self._spare.remove(worker)
                return worker
        return Worker()

    def give_back(self, worker: Worker) -> None:
        worker.dismiss()
        with self._lock:
            self._spare = [spare for spare in (*self._spare, worker) if spare.alive]
            while len(self._spare) > max(_SPARE_WORKERS, os.cpu_count() or 1):
                self._spare.pop(0).kill()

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
