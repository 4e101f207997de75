"""A program as it was written for the first release. It must keep working, so change nothing here; only add."""

import json
from decimal import Decimal
from importlib import import_module

import numpy as np
import pytest

import schedfolio
from helpers import TWO_ORDERS, command
from schedfolio.plugin import Feature, ShopSchedule, Strategy, hookimpl

NAMES = {
    "schedfolio": """Assignment Decision Explanation InputError InputWarning Operation Plan PlanBuilder Policy
        Registry Result Run Shop ShopBuilder Verdict Violation check close_workers compile_problem explain
        freeze from_data methods option read read_schedule shift solve step to_data write""",
    "schedfolio.plugin": """CONTRACT NONE Bid Context CpSatModel Cut Feature Format Formulation Incumbent Method
        MilpModel Outcome PlanInstance PlanSchedule ReadOptions ShopInstance ShopSchedule Strategy bottleneck_path
        hookimpl whole_bound""",
    "schedfolio.testing": "ConformanceError Summary Trial check_method plans problems run_method shops",
    "schedfolio_core.sequences": "Evaluation",
    "schedfolio_core.dispatch": "dispatch",
    "schedfolio_core.tabu": "TabuSearch relink distance",
    "schedfolio_core.one_machine": "preemptive_bound sequence",
    "schedfolio_core.lags": "LagGraph",
    "schedfolio_core.packing": """l1 l2 fekete_schepers inequality separate first_fit_decreasing
        longest_processing_time pack""",
}
METHODS = """cpsat bounds search batch-search lns assign-milp benders assign-sets family-dp family-search family-milp
    plan-search plan-flow plan-cuts plan-milp time-indexed hoist-search hoist-milp hoist-sequential hoist-insertion"""


class InTurn(Strategy):
    name, features, contract = "in-turn", Feature.SHOP | Feature.MAKESPAN | Feature.ROUTINGS, 1

    def run(self, context):
        shop = context.instance
        end = np.cumsum(shop.option_duration)
        context.offer(ShopSchedule(np.arange(shop.op_count), end - shop.option_duration, end, end))


class Plugin:
    schedfolio_strategies = hookimpl(lambda self: [InTurn()])


@pytest.mark.parametrize("module", NAMES)
def test_the_names_are_there(module):
    assert [name for name in NAMES[module].split() if not hasattr(import_module(module), name)] == []


def test_the_methods_are_there():
    assert set(METHODS.split()) <= {method["name"] for method in schedfolio.methods()}


def test_rows_unpack_into_seven_fields_and_are_built_from_them():
    problem = schedfolio.read(TWO_ORDERS)
    rows = schedfolio.solve(problem, time_limit=60, cores=1, seed=0, methods=["cpsat"]).rows
    rebuilt = [
        schedfolio.Operation(job, step, on, units, start, end, leave)
        for job, step, on, units, start, end, leave in rows
    ]
    assert schedfolio.check(problem, rebuilt).objective == Decimal("6.5")
    assert schedfolio.to_data(problem)["products"][0]["steps"][1]["options"][0]["duration"] == Decimal("5.5")


def test_an_old_plugin_runs_and_is_spared_the_rules_that_came_later():
    shop, registry = schedfolio.ShopBuilder(), schedfolio.Registry([Plugin()])
    shop.job("A", part := shop.product("P", (shop.machine("a"), 2), (shop.machine("b"), 3)))
    assert schedfolio.solve(shop.build(), methods=["in-turn"], registry=registry).objective == 5
    shop.job("B", part, quantity=2, lot_size=1)
    with pytest.raises(schedfolio.InputError, match="does not support lots"):
        schedfolio.solve(shop.build(), methods=["in-turn"], registry=registry)


def test_the_result_file_keeps_its_keys():
    result = json.loads(command("solve", TWO_ORDERS, "--json", "--time-limit", 60, "--cores", 1, "--seed", 3).stdout)
    assert {"status", "objective", "bound", "gap", "method", "seconds", "runs", "history", "warnings"} <= set(result)
    assert (result["version"], result["tick"]) == (1, 0.5)
