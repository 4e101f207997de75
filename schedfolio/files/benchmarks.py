"""The public job-shop text (machines from 0) and flexible job-shop text (machines from 1)."""

import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from schedfolio.base import limits
from schedfolio.base.errors import InputError, InputWarning, brief
from schedfolio.base.exact import plain
from schedfolio.files import json_format
from schedfolio.files.text import read_text
from schedfolio.model.data import Problem, from_data, to_data
from schedfolio.model.shop import Shop
from schedfolio.plugin.formats import ReadOptions

Route = list[list[tuple[int, str]]]  # steps of (machine from 1, duration)


def _whole(word: str, what: str, least: int, most: int) -> int:
    if not re.fullmatch(r"-?[0-9]{1,18}", word) or not least <= int(word) <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {brief(word)}")
    return int(word)


def _standard_route(words: list[str], machines: int) -> Route:
    if words[-2:] == ["-1", "-1"]:
        words = words[:-2]
    if len(words) % 2:
        raise InputError(f"a job is pairs of machine and duration, but this one has {len(words)} numbers")
    return [[(_whole(m, "a machine", 0, machines - 1) + 1, duration)] for m, duration in zip(words[::2], words[1::2])]


def _flexible_route(words: list[str], machines: int) -> Route:
    rest: Iterator[str] = iter(words)
    route: Route = []
    try:
        for _ in range(_whole(next(rest), "the number of steps", 1, limits.OPERATIONS)):
            count = _whole(next(rest), "the number of options", 1, machines)
            route.append([(_whole(next(rest), "a machine", 1, machines), next(rest)) for _ in range(count)])
    except StopIteration:
        raise InputError(f"the line ends in the middle of step {len(route) + 1}") from None
    if (extra := next(rest, None)) is not None:
        raise InputError(f"the line goes on with {brief(extra)} after its last step")
    return route


def _read(text: str, name: str, route_of: Callable[[list[str], int], Route]) -> Problem:
    lines = [(n, words) for n, line in enumerate(text.split("\n"), 1) if (words := line.partition("#")[0].split())]
    if not lines:
        raise InputError("the file is empty")
    (number, head), *rows = lines
    try:
        if not 2 <= len(head) <= 3:
            raise InputError("a job-shop text begins with the numbers of jobs and machines")
        jobs = _whole(head[0], "the number of jobs", 0, limits.OPERATIONS)
        machines = _whole(head[1], "the number of machines", 1, limits.COUNT)
        if jobs != len(rows):
            raise InputError(f"this line announces {jobs} jobs, but {len(rows)} lines follow")
        if (
            sum(len(words) for _, words in rows)
            > 2 * (limits.OPERATIONS if route_of is _standard_route else limits.OPTIONS) + 2 * jobs
        ):
            raise InputError(f"the limits are {limits.OPERATIONS:,} operations and {limits.OPTIONS:,} options")
        routes = []
        for number, words in rows:  # noqa: B007  (the error below names the line)
            routes.append(route_of(words, machines))
    except InputError as error:
        raise error.within(f"line {number}") from None
    try:
        return from_data(_shop_data(name, machines, routes))
    except InputError as error:
        _, job, *inside = error.place
        step = f", step {int(inside[1]) + 1}, {inside[-1]}" if len(inside) > 1 else ""
        raise InputError(error.cause, source=f"line {rows[int(job)][0]}{step}") from None


def _shop_data(name: str, machines: int, routes: list[Route]) -> dict[str, object]:
    names = [f"M{machine}" for machine in range(machines + 1)]

    def steps(route: Route) -> list[object]:
        return [{"options": [{"machine": names[m], "duration": _duration(d)} for m, d in step]} for step in route]

    return {
        "kind": "shop",
        "name": "".join(filter(str.isprintable, name)),
        "objective": {"makespan": 1},
        "machines": [{"name": name} for name in names[1:]],
        "products": [{"name": f"P{index}", "steps": steps(route)} for index, route in enumerate(routes, 1)],
        "jobs": [{"name": f"J{index}", "product": f"P{index}"} for index in range(1, len(routes) + 1)],
    }


def _duration(word: str) -> int | str:
    return int(word) if word.isdecimal() and len(word) < 18 else word


def read_standard(path: Path, options: ReadOptions) -> Problem:
    text = read_text(path, options.encoding)
    if text.lstrip().startswith("{"):
        return from_data(json_format.parse(text))
    return _read(text, path.stem, _standard_route)


def read_flexible(path: Path, options: ReadOptions) -> Problem:
    return _read(read_text(path, options.encoding), path.stem, _flexible_route)


def _routes(problem: Problem) -> tuple[int, list[Route]]:
    """Refuses a problem that says more than machines and durations, as the texts would lose it."""
    if not isinstance(problem, Shop) or [rank.weights() for rank in problem.ranks] != [{"makespan": 1}]:
        raise InputError("the benchmark texts hold only shops that minimise the makespan")
    steps = [step for product in problem.products for step in product.steps]
    parts = [problem, *problem.machines, *problem.jobs, *steps, *(option for step in steps for option in step.options)]
    held = {
        "kind",
        "version",
        "name",
        "objective",
        "machines",
        "products",
        "jobs",
        "product",
        "options",
        "machine",
        "duration",
        "number",
    }
    if lost := {key for part in parts for key in to_data(part)} - held:
        raise InputError(f"the benchmark texts cannot hold: {', '.join(sorted(lost))}")
    numbers = {machine.name: number for number, machine in enumerate(problem.machines, 1)}
    if any(name != f"M{n}" for name, n in numbers.items()) or any(
        j.name != f"J{n}" for n, j in enumerate(problem.jobs, 1)
    ):
        warnings.warn("the benchmark texts keep no names: jobs become J1… and machines M1…", InputWarning, stacklevel=2)
    routes = {
        product.name: [[(numbers[o.machine], plain(o.duration)) for o in step.options] for step in product.steps]
        for product in problem.products
    }
    return max(len(numbers), 1), [routes[job.product] for job in problem.jobs]


def write_standard(problem: Problem, path: Path) -> None:
    machines, routes = _routes(problem)
    if any(len(step) > 1 for route in routes for step in route):
        raise InputError("a step has several options, which needs the flexible text, .fjs")
    lines = [" ".join(f"{step[0][0] - 1} {step[0][1]}" for step in route) for route in routes]
    path.write_text("\n".join([f"{len(routes)} {machines}", *lines, ""]))


def write_flexible(problem: Problem, path: Path) -> None:
    machines, routes = _routes(problem)
    steps = [[" ".join([str(len(step)), *(f"{m} {d}" for m, d in step)]) for step in route] for route in routes]
    path.write_text("\n".join([f"{len(routes)} {machines}", *(" ".join([str(len(s)), *s]) for s in steps), ""]))
