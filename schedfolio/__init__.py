"""A production scheduler. What is listed here, in `schedfolio.plugin` and in `schedfolio.testing` is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from schedfolio.base.errors import InputError, InputWarning
    from schedfolio.checker.verdict import Verdict, Violation
    from schedfolio.files import from_frames, read, read_result, read_schedule, to_frames, to_json, write
    from schedfolio.instance.compiler import compile_problem
    from schedfolio.model.builder import PlanBuilder, ShopBuilder, option, shift, step
    from schedfolio.model.calendar import Calendar, Shift
    from schedfolio.model.data import Problem, from_data, to_data
    from schedfolio.model.parts import (
        Changeover,
        Crew,
        CrewUse,
        Hoist,
        Job,
        Machine,
        Material,
        MaterialUse,
        Objective,
        Option,
        Pin,
        Product,
        Progress,
        Step,
    )
    from schedfolio.model.plan import Plan, PlanJob
    from schedfolio.model.rows import Assignment, Change, Operation
    from schedfolio.model.schema import json_schema
    from schedfolio.model.shop import Shop
    from schedfolio.planning.comparing import Comparison, compare
    from schedfolio.planning.explaining import Explanation, explain
    from schedfolio.planning.policy import Decision, Policy
    from schedfolio.planning.promising import Promise, promise
    from schedfolio.planning.replan import freeze
    from schedfolio.planning.solving import check, methods, solve
    from schedfolio.plugin.registry import Registry
    from schedfolio.race.pool import close_workers
    from schedfolio.result.outcome import Run
    from schedfolio.result.result import Result

__version__ = "1.1.0"
__all__ = [
    "Assignment",
    "Calendar",
    "Change",
    "Changeover",
    "Comparison",
    "Crew",
    "CrewUse",
    "Decision",
    "Explanation",
    "Hoist",
    "InputError",
    "InputWarning",
    "Job",
    "Machine",
    "Material",
    "MaterialUse",
    "Objective",
    "Operation",
    "Option",
    "Pin",
    "Plan",
    "PlanBuilder",
    "PlanJob",
    "Policy",
    "Problem",
    "Product",
    "Progress",
    "Promise",
    "Registry",
    "Result",
    "Run",
    "Shift",
    "Shop",
    "ShopBuilder",
    "Step",
    "Verdict",
    "Violation",
    "check",
    "close_workers",
    "compare",
    "compile_problem",
    "explain",
    "freeze",
    "from_data",
    "from_frames",
    "json_schema",
    "methods",
    "option",
    "promise",
    "read",
    "read_result",
    "read_schedule",
    "shift",
    "solve",
    "step",
    "to_data",
    "to_frames",
    "to_json",
    "write",
]

# Names load on first use, so that `--help` and the workers import only what they need.
_MODULES = {
    "base.errors": "InputError InputWarning",
    "checker.verdict": "Verdict Violation",
    "files": "from_frames read read_result read_schedule to_frames to_json write",
    "instance.compiler": "compile_problem",
    "model.builder": "PlanBuilder ShopBuilder option shift step",
    "model.calendar": "Calendar Shift",
    "model.data": "Problem from_data to_data",
    "model.parts": "Changeover Crew CrewUse Hoist Job Machine Material "
    "MaterialUse Objective Option Pin Product Progress Step",
    "model.plan": "Plan PlanJob",
    "model.rows": "Assignment Change Operation",
    "model.schema": "json_schema",
    "model.shop": "Shop",
    "planning.comparing": "Comparison compare",
    "planning.explaining": "Explanation explain",
    "planning.policy": "Decision Policy",
    "planning.promising": "Promise promise",
    "planning.replan": "freeze",
    "planning.solving": "check methods solve",
    "plugin.registry": "Registry",
    "race.pool": "close_workers",
    "result.outcome": "Run",
    "result.result": "Result",
}

if not TYPE_CHECKING:  # a type checker that saw this would accept any name

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(import_module(f"schedfolio.{module}"), name)
        raise AttributeError(f"module 'schedfolio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
