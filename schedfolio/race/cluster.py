"""Spreads one race over a Dask cluster.

The caller runs the whole race as usual. Each Dask worker runs the searches once more, with its own seed, in worker
processes of its own. Schedules and bounds travel through the Dask scheduler, and each side checks what it receives.
"""

import math
import pickle
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Any, NamedTuple

import cloudpickle

from schedfolio.base.errors import InputError
from schedfolio.base.host import default_memory_limit
from schedfolio.instance.arrays import Schedule
from schedfolio.race.board import Board, Record
from schedfolio.race.request import Request
from schedfolio.race.running import Caller, run_race

_EXCHANGE_SECONDS = 0.2
_CONNECT_SECONDS = 5
_CLOSING_SECONDS = 1.5  # for the nodes to stop, so that nothing of the race stays on the scheduler


class _Report(NamedTuple):
    """From a node."""

    address: str
    schedule: Schedule | None
    leader: str | None
    records: list[Record]
    done: bool = False
    error: str | None = None


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError('a cluster needs the extra "dask": in the source folder, run: pip install ".[dask]"') from None
    return distributed


@contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client for an address, which is closed afterwards; or the client that was given."""
    distributed = _distributed()
    if isinstance(cluster, distributed.Client):
        yield cluster
        return
    try:
        client = distributed.Client(cluster, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {cluster}: {error}") from None
    with client:
        yield client


@contextmanager
def spread(cluster: Any, board: Board, request: Request) -> Iterator[Callable[[], bool]]:
    """Yields the function that takes in the nodes' reports."""
    with connected(cluster) as client:
        hub = _Hub(client, board, replace(request, on_node=True))
        try:
            yield hub.take_reports
        finally:
            hub.close()


class _Hub:
    """The caller's side. A thread of its own talks to the cluster, so that the race never waits for the network."""

    def __init__(self, client: Any, board: Board, request: Request) -> None:
        self.client, self.board, self.request, self.ends = client, board, request, board.began + request.time_limit
        self.records: dict[tuple[str, int], Record] = {}
        self.reports: SimpleQueue[_Report] = SimpleQueue()
        self.closing = threading.Event()
        self.thread = threading.Thread(target=self._talk, daemon=True)
        self.thread.start()

    def _talk(self) -> None:
        try:
            self._exchange()
        except Exception as error:
            self.board.warnings.append(
                f"the cluster was lost, and the race went on here: {type(error).__name__}: {error}"
            )

    def _exchange(self) -> None:
        distributed, name = _distributed(), f"schedfolio-{uuid.uuid4().hex}"
        inbox, news = distributed.Queue(name, self.client), distributed.Variable(name, self.client)
        news.set(pickle.dumps((None, 0)))
        running, nodes, started, sent = {}, [], set[str](), None
        try:
            while not self.closing.is_set():
                workers = self.client.nthreads()
                for address in sorted(set(workers) - started):
                    started.add(address)
                    own = replace(
                        self.request,
                        seed=self.request.seed + 1_000_003 * len(started),
                        cores=workers[address],
                        time_limit=max(self.ends - time.monotonic() - 2 * _EXCHANGE_SECONDS, 0.01),
                    )
                    running[address] = self.client.submit(
                        _node, name, cloudpickle.dumps((self.board.problem, own)), workers=[address], pure=False
                    )
                    nodes.append(running[address])
                for report in map(pickle.loads, inbox.get(batch=True)):
                    self.reports.put(report)
                    if report.done:
                        running.pop(report.address, None)
                for address, future in list(running.items()):
                    if address not in workers or future.status == "error":
                        error = "it was lost" if address not in workers else repr(future.exception())
                        self.reports.put(_Report(address, None, None, [], True, error))
                        running.pop(address).cancel()
                if started and not running:
                    return
                best, bound = self.board.best, self.board.bound(trusted_only=True)
                if sent != (sent := (best and best.objective, bound)):
                    news.set(pickle.dumps((best and best.schedule, bound)))
                self.closing.wait(_EXCHANGE_SECONDS)
            if not started:
                self.board.warnings.append("the cluster had no workers")
        finally:
            news.set(b"")  # tells the nodes to stop
            # A node that looks once more would make them anew, so they go only after the nodes have ended.
            with suppress(Exception):
                distributed.wait(nodes, timeout=_CONNECT_SECONDS)
            news.delete()
            for _ in range(1 + len(nodes)):  # a queue counts its users, and a lost node cannot sign off
                inbox.close()

    def take_reports(self) -> bool:
        talking = self.thread.is_alive()
        while not self.reports.empty():
            report = self.reports.get()
            if report.error:
                self.board.warnings.append(f"the race went on without cluster worker {report.address}: {report.error}")
            for index, theirs in enumerate(report.records):
                if (record := self.records.get((report.address, index))) is None:
                    record = replace(theirs, objective=None, claim=None, error=None, worker=report.address)
                    self.board.records.append(self.records.setdefault((report.address, index), record))
                record.seconds = theirs.seconds
                if theirs.error:
                    self.board.fail(record, theirs.error)
                if report.schedule is not None and theirs.name == report.leader:
                    self.board.submit(record, report.schedule)
                if theirs.claim is not None:
                    self.board.claim(record, theirs.claim)
        return talking

    def close(self) -> None:
        self.closing.set()
        self.thread.join(_CLOSING_SECONDS)
        self.take_reports()


def node_memory_limit() -> float:
    """On a Dask worker: its share of its host's memory, and no more than Dask allows it."""
    distributed = _distributed()
    worker, hosts = distributed.get_worker(), distributed.get_client().scheduler_info(n_workers=-1)["workers"]
    host = hosts[worker.address]["host"] if worker.address in hosts else None
    neighbours = max(sum(other["host"] == host for other in hosts.values()), 1)
    return min(default_memory_limit() / neighbours, worker.memory_manager.memory_limit or math.inf)


def _node(name: str, task: bytes) -> None:
    """Runs on a Dask worker."""
    problem, request = pickle.loads(task)
    distributed, stop = _distributed(), threading.Event()
    client, address = distributed.get_client(), distributed.get_worker().address
    outbox, news = distributed.Queue(name, client), distributed.Variable(name, client)
    shared = Record("cluster", exact=True, trusted=True)

    @contextmanager
    def link(board: Board, request: Request) -> Iterator[Callable[[], bool]]:
        due, sent, heard = 0.0, math.inf, b""

        def report(done: bool) -> None:
            nonlocal sent
            fresh = board.best if board.best and board.leader != shared.name and board.best.objective < sent else None
            sent = fresh.objective if fresh else sent
            records = [record for record in board.records if record is not shared]
            outbox.put(pickle.dumps(_Report(address, fresh and fresh.schedule, board.leader, records, done)))

        def exchange() -> bool:
            nonlocal due, heard
            if time.monotonic() >= due:
                due = time.monotonic() + _EXCHANGE_SECONDS
                if not (latest := news.get(timeout=_CONNECT_SECONDS)):
                    stop.set()
                    return False
                report(done=False)
                if heard != (heard := latest):
                    schedule, bound = pickle.loads(latest)
                    if schedule is not None:
                        board.submit(shared, schedule)
                    board.claim(shared, bound)
            return False

        board.records.append(shared)
        yield exchange
        if not stop.is_set():
            report(done=True)

    try:
        with suppress(TimeoutError):
            request = replace(request, memory_limit=request.memory_limit or node_memory_limit())
            run_race(problem, request, Caller(link, stop))
    finally:
        outbox.close()
