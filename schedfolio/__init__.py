"""A production scheduler. What is listed here, in `schedfolio.plugin` and in `schedfolio.testing` is public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from schedfolio.base.errors import InputError, InputWarning
    from schedfolio.checker.verdict import Verdict, Violation
    from schedfolio.files import read, read_schedule, write
    from schedfolio.instance.compiler import compile_problem
    from schedfolio.model.builder import PlanBuilder, ShopBuilder, option, shift, step
    from schedfolio.model.data import from_data, to_data
    from schedfolio.model.plan import Plan
    from schedfolio.model.rows import Assignment, Operation
    from schedfolio.model.shop import Shop
    from schedfolio.planning.explaining import Explanation, explain
    from schedfolio.planning.policy import Decision, Policy
    from schedfolio.planning.replan import freeze
    from schedfolio.planning.solving import check, methods, solve
    from schedfolio.plugin.registry import Registry
    from schedfolio.race.pool import close_workers
    from schedfolio.result.result import Result, Run

__version__ = "1.0.0"
__all__ = [
    "Assignment",
    "Decision",
    "Explanation",
    "InputError",
    "InputWarning",
    "Operation",
    "Plan",
    "PlanBuilder",
    "Policy",
    "Registry",
    "Result",
    "Run",
    "Shop",
    "ShopBuilder",
    "Verdict",
    "Violation",
    "check",
    "close_workers",
    "compile_problem",
    "explain",
    "freeze",
    "from_data",
    "methods",
    "option",
    "read",
    "read_schedule",
    "shift",
    "solve",
    "step",
    "to_data",
    "write",
]

# Names load on first use, so that `--help` and the workers import only what they need.
_MODULES = {
    "base.errors": "InputError InputWarning",
    "checker.verdict": "Verdict Violation",
    "files": "read read_schedule write",
    "instance.compiler": "compile_problem",
    "model.builder": "PlanBuilder ShopBuilder option shift step",
    "model.data": "from_data to_data",
    "model.plan": "Plan",
    "model.rows": "Assignment Operation",
    "model.shop": "Shop",
    "planning.explaining": "Explanation explain",
    "planning.policy": "Decision Policy",
    "planning.replan": "freeze",
    "planning.solving": "check methods solve",
    "plugin.registry": "Registry",
    "race.pool": "close_workers",
    "result.result": "Result Run",
}

if not TYPE_CHECKING:  # a type checker that saw this would accept any name

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(import_module(f"schedfolio.{module}"), name)
        raise AttributeError(f"module 'schedfolio' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
