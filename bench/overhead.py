"""Start-up, a warm solve, and time and memory on very large job shops. usage: python -m bench.overhead"""

import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from random import Random

import psutil

import schedfolio
from bench import generators, plain_cpsat

_FIRST_SCHEDULE = """
import sys, threading, schedfolio
stop = threading.Event()

def watch(result):
    if result.rows:
        print(flush=True)
        stop.set()

schedfolio.solve(schedfolio.read(sys.argv[1]), cores=2, stop=stop, on_progress=watch)
"""


def _beside(name: str, own: Callable[[], object], peer_name: str, peer: Callable[[], object], runs: int) -> None:
    for _ in range(3):
        own(), peer()
    pairs = [(timeit.timeit(own, number=1), timeit.timeit(peer, number=1)) for _ in range(runs)]
    seconds, ratio = statistics.median(a for a, _ in pairs), statistics.median(a / b for a, b in pairs)
    print(f"{name}: {seconds * 1000:.0f} ms, {ratio:.2f} times {peer_name}")


def _python(*arguments: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def _to_first_schedule(path: Path) -> float:
    began = time.monotonic()
    with subprocess.Popen([sys.executable, "-c", _FIRST_SCHEDULE, path], stdout=subprocess.PIPE) as process:
        assert process.stdout and process.stdout.readline()
        return time.monotonic() - began


def _whole_command(path: Path, limit: float) -> tuple[float, int]:
    """Seconds, and the peak of the memory of all its processes together."""
    began, peak = time.monotonic(), 0
    arguments = ["solve", str(path), "--time-limit", str(limit), "--cores", "2", "-o", f"{path}.json"]
    process = psutil.Popen([sys.executable, "-m", "schedfolio", *arguments], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(part.memory_info().rss for part in (process, *process.children())))
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"there was no schedule for {path}")
    return time.monotonic() - began, peak


def main() -> None:
    _beside(
        "--help", _python("-m", "schedfolio", "--help"), "importing PyJobShop", _python("-c", "import pyjobshop"), 5
    )
    tiny = schedfolio.read(generators.PAPERS.parent / "two-orders.json")

    def plain() -> object:
        return plain_cpsat.solve(schedfolio.compile_problem(tiny), 10, 2)

    _beside("warm solve", lambda: schedfolio.solve(tiny, cores=2), "plain CP-SAT in the same process", plain, 40)
    schedfolio.close_workers()
    with tempfile.TemporaryDirectory() as folder:
        first = {}
        for jobs, machines in ((200, 50), (1000, 100)):
            schedfolio.write(generators.job_shop(Random(1), jobs, machines), path := Path(folder, f"{jobs}.txt"))
            first[jobs * machines] = statistics.median(_to_first_schedule(path) for _ in range(3))
            seconds, peak = _whole_command(path, 10)
            print(
                f"{jobs * machines:,} operations: first checked schedule after {first[jobs * machines]:.1f} s;", end=" "
            )
            print(f"with a limit of 10 s the command takes {seconds:.1f} s and {peak / 2**20:.0f} MB")
        print(f"ten times the operations: {first[100_000] / first[10_000]:.1f} times the time to a first schedule")


if __name__ == "__main__":
    main()
