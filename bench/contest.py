"""Runs one contestant on one file, as a whole process, and checks its schedule."""

import json
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import schedfolio
from bench import peer
from schedfolio import Plan, Shop


class Contestant(NamedTuple):
    """`race`, `plain`, `pyjobshop`, a method, or a command with {file} and {seconds} that prints a result."""

    label: str
    what: str
    seconds: float


def contestants(specs: list[str], seconds: float, problem: Shop | Plan) -> list[Contestant]:
    """A spec may end in @SECONDS, and a command is written LABEL=COMMAND. `each` is every method that applies."""
    instance, found = schedfolio.compile_problem(problem), []
    methods = [
        method["name"] for method in schedfolio.methods(problem) if method["applies"] and method["name"] != "bounds"
    ]
    for spec in specs:
        what, at, own = spec.rpartition("@") if "@" in spec else (spec, "", "")
        label, command = what.split("=", 1) if "{file}" in what else (what, what)
        if "{file}" in what or what == "race" or what.partition(":")[0] in methods:
            found.append(Contestant(label + at + own, command, float(own or seconds)))
        elif what == "each" or (what in ("plain", "pyjobshop") and peer.applies(what, instance)):
            found += [
                Contestant(name + at + own, name, float(own or seconds))
                for name in (methods if what == "each" else [what])
            ]
    return found


def _command(contestant: Contestant, path: Path, cores: int) -> list[str]:
    what, seconds = contestant.what, str(contestant.seconds)
    if "{file}" in what:
        return [word.format(file=path, seconds=seconds) for word in shlex.split(what)]
    if what in ("plain", "pyjobshop"):
        return [sys.executable, "-m", "bench.peer", what, str(path), seconds, str(cores)]
    method = [] if what == "race" else ["--method", what]
    return [
        sys.executable,
        "-m",
        "schedfolio",
        "solve",
        str(path),
        "--json",
        "--time-limit",
        seconds,
        "--cores",
        str(cores),
        *method,
    ]


def run(contestant: Contestant, problem: Shop | Plan, path: Path, cores: int) -> dict[str, Any]:
    began = time.monotonic()
    done = subprocess.run(_command(contestant, path, cores), capture_output=True, text=True)
    seconds = time.monotonic() - began
    if not done.stdout:
        raise SystemExit(f"{contestant.label} failed on {path}:\n{done.stderr}")
    result, objective = json.loads(done.stdout), None
    if result["status"] in ("optimal", "feasible"):
        with tempfile.TemporaryDirectory() as folder:
            (saved := Path(folder, "result.json")).write_text(done.stdout)
            verdict = schedfolio.check(problem, schedfolio.read_schedule(saved))
        if verdict.objective is None:
            raise SystemExit(f"{contestant.label} broke a rule on {path}: {verdict.violations[0]}")
        objective = float(verdict.objective)
    steps = [
        (step["seconds"], step["objective"]) for step in result.get("history", []) if step["objective"] is not None
    ]
    if contestant.what not in ("plain", "pyjobshop") and "history" in result:  # its clock starts after reading the file
        steps = [(at + seconds - result["seconds"], value) for at, value in steps]
    history = [
        {"seconds": float(at), "objective": float(value)}
        for at, value in steps or [(seconds, objective)]
        if value is not None
    ]
    figures = {"objective": objective, "bound": result.get("bound"), "seconds": seconds, "limit": contestant.seconds}
    return {"solver": contestant.label, "status": result["status"], "history": history} | figures
