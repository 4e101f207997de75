"""Results to and from the data of the JSON format."""

import math
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, get_args

from schedfolio.base import limits
from schedfolio.base.errors import InputError, Place, brief
from schedfolio.base.exact import plain
from schedfolio.checker.verdict import Verdict
from schedfolio.files.json_format import dumps
from schedfolio.model import fields
from schedfolio.model.data import Problem, require_version, to_data
from schedfolio.model.rows import Assignment, DatedRows, Operation, Rows
from schedfolio.model.shop import Shop
from schedfolio.planning.dating import dated
from schedfolio.planning.replan import freeze, with_progress
from schedfolio.planning.solving import check
from schedfolio.result.outcome import Milestone, Run, Status
from schedfolio.result.result import Result
from schedfolio.result.tables import operation_data

_TIMES = ("start", "end", "leave")


def result_data(result: Result) -> dict[str, Any]:
    problem, required = result.problem, ("objective", "bound")
    data: dict[str, Any] = {
        "version": fields.FORMAT_VERSION,
        "status": result.status,
        "objective": result.exact_objective,
        "bound": result.exact_bound,
        "gap": result.gap,
        "method": result.method,
        "seconds": result.seconds,
        "tick": result.tick,
        "objectives": result.exact_objectives,
    }
    if isinstance(problem, Shop):
        rows = operation_data(result)
        for row in rows if problem.calendar else ():
            row |= {f"{key}_date": to_data(row[f"{key}_date"]) for key in _TIMES}
        data |= {"now": to_data(problem.now)} if problem.now else {}
        data |= {"operations": rows, "rejected": result.rejected}
        data |= {} if (changes := result.changes) is None else {"changes": [change._asdict() for change in changes]}
        data |= {"prices": result.prices} if result.prices else {}
    else:
        data["assignments"] = [row._asdict() for row in result.rows or ()]
    return data | {
        "runs": [
            {k: v for k, v in run._asdict().items() if v not in (None, {}) or k in required} for run in result.runs
        ],
        "history": [milestone._asdict() for milestone in result.history],
        "warnings": list(result.warnings),
    }


def write_result(result: Result, path: Path) -> None:
    path.write_text(dumps(result_data(result)), encoding="utf-8")


def _list_of(reader: Callable[[object], Any], what: str) -> Callable[[object], tuple[Any, ...]]:
    def read(value: object) -> tuple[Any, ...]:
        if not isinstance(value, list):
            raise ValueError(f"must be a list of {what}, not {brief(value)}")
        return tuple(map(reader, value))

    return read


def _moment(value: object) -> datetime:
    found = fields.day_or_moment(value)
    return found if isinstance(found, datetime) else datetime(found.year, found.month, found.day)


_index = fields.whole(-limits.MAGNITUDE, limits.MAGNITUDE)  # what is out of range is for the checker to say
_READERS: dict[str, Callable[[object], Any]] = {
    **dict.fromkeys(("job", "machine"), fields.text),
    **dict.fromkeys(("step", "lot", "option", "period"), _index),
    **dict.fromkeys(_TIMES, fields.number),
    **{f"{key}_date": _moment for key in _TIMES},
    "units": _list_of(_index, "unit numbers"),
    "crews": _list_of(fields.text, "names"),
}


def rows_from_data(data: object) -> Rows:
    """Other keys are ignored, so that results may come from other programs."""
    key = next(
        (k for k in ("operations", "assignments") if isinstance(data, dict) and isinstance(data.get(k), list)), None
    )
    if not isinstance(data, dict) or key is None:
        raise InputError("a result must be an object with a list of `operations` or of `assignments`")
    require_version(data)
    if not data[key] and data.get("status") in ("infeasible", "unknown"):
        raise InputError(f"the result has no schedule: its status is {data['status']}")
    if key == "operations":
        return _operations(data[key])
    readers = list(zip(Assignment._fields, (fields.text, _index, _index)))
    return tuple(
        Assignment(*(_field(row, (key, index, name), r) for name, r in readers)) for index, row in enumerate(data[key])
    )


def _operations(listed: list[Any]) -> tuple[Operation, ...]:
    numberless = all(isinstance(row, dict) and "start" not in row and "start_date" in row for row in listed)
    needed = [*Operation._fields[:4], *(("start_date", "end_date") if numberless else _TIMES)]
    rows, dates = [], []
    for index, row in enumerate(listed):
        given = [name for name in _READERS if name in needed or (isinstance(row, dict) and row.get(name) is not None)]
        read = {name: _field(row, ("operations", index, name), _READERS[name]) for name in given}
        dates.append({key: read[f"{key}_date"] for key in _TIMES if f"{key}_date" in read})
        plain_fields = (read.get(name, fields.ZERO) for name in Operation._fields)
        rows.append(
            Operation(*plain_fields, lot=read.get("lot", 1), option=read.get("option"), crews=read.get("crews"))
        )
    if not any(dates):
        return tuple(rows)
    found = DatedRows(rows)
    found.dates, found.numberless = dates, numberless
    return found


def _field(row: object, place: Place, reader: Callable[[object], Any]) -> Any:
    if not isinstance(row, dict) or place[-1] not in row:
        raise InputError("is missing", place)
    try:
        return reader(row[place[-1]])
    except ValueError as error:
        raise InputError(str(error), place) from None


def false_claims(data: dict[str, Any], verdict: Verdict) -> list[str]:
    """What a result states of its valid schedule that is not so. Its numbers may have been floats."""
    listed = data.get("objectives")
    pairs = [
        (data.get("objective"), verdict.objective),
        *zip(listed if isinstance(listed, list) else (), verdict.objectives),
    ]
    faults = [
        f"the result states an objective of {stated}, but it is {plain(value)}"
        for stated, value in pairs
        if isinstance(stated, int | Decimal)
        and value is not None
        and not math.isclose(stated, value, rel_tol=1e-12, abs_tol=1e-6)
    ]
    if isinstance(left_out := data.get("rejected"), list) and sorted(map(str, left_out)) != sorted(verdict.rejected):
        faults.append(
            f"the result states that {brief(left_out)} are left out, "
            f"but those without rows are {list(verdict.rejected)}"
        )
    return list(dict.fromkeys(faults))


def result_from_data(data: Any, problem: Problem) -> Result:
    unscheduled = isinstance(data, dict) and data.get("status") in ("infeasible", "unknown")
    rows, verdict = None, Verdict(())
    if not unscheduled:
        rows, disagreement = dated(problem, rows_from_data(data))
        problem = freeze(problem, rows, data["now"]) if data.get("now") else with_progress(problem)
        verdict = check(problem, rows)
        if (
            faults := [disagreement]
            if disagreement
            else list(map(str, verdict.violations)) or false_claims(data, verdict)
        ):
            raise InputError(f"is no result of this problem: {faults[0]}")
    require_version(data)
    try:
        if (status := data.get("status", "feasible")) not in get_args(Status):
            raise ValueError(f"its status is {brief(status)}")
        return Result(
            problem=problem,
            status=status,
            exact_objective=verdict.objective,
            exact_bound=None if data.get("bound") is None else Decimal(data["bound"]),
            method=data.get("method"),
            seconds=float(data.get("seconds", 0)),
            rows=rows,
            runs=tuple(Run(**_with_floats({"options": {}} | run)) for run in data.get("runs", ())),
            history=tuple(Milestone(**_with_floats(milestone)) for milestone in data.get("history", ())),
            warnings=tuple(data.get("warnings", ())),
            exact_objectives=verdict.objectives,
            rejected=verdict.rejected,
            prices=_with_floats(data.get("prices", {})),
            tick=Decimal(data.get("tick", 1)),
        )
    except (TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise InputError(f"does not have the shape of a result: {error}") from None


def _with_floats(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: float(value) if isinstance(value, Decimal) else value for key, value in entry.items()}
