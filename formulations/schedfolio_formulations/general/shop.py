"""Assembles the CP-SAT model of a shop."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from schedfolio.plugin import NONE, CpSatModel, Feature, ShopInstance, ShopSchedule
from schedfolio_formulations.general.crews import add_crews
from schedfolio_formulations.general.jobs import add_job_rules
from schedfolio_formulations.general.machines import add_machines
from schedfolio_formulations.general.materials import add_materials
from schedfolio_formulations.general.objective import objective
from schedfolio_formulations.general.scope import Scope
from schedfolio_formulations.general.variables import Variables
from schedfolio_formulations.hoist.cpsat import add_hoist


def shop_model(shop: ShopInstance, scope: Scope) -> CpSatModel:
    v = Variables(shop, scope)
    add_job_rules(v)
    add_machines(v)
    add_crews(v)
    add_materials(v)
    if shop.has_hoist:
        add_hoist(v)
    for prices, limit in shop.ceilings:
        v.require(objective(v, replace(shop, **prices)) <= limit)

    def decode(value: Callable[[Any], int]) -> ShopSchedule:
        rows = [
            (
                next((c.option for c in t.choices if c.chosen is True or value(c.chosen)), NONE),
                *map(value, (t.start, t.end, t.leave)),
            )
            for t in v.ops
        ]
        return ShopSchedule(*np.array(rows, np.int64).reshape(-1, 4).T)

    def hint(schedule: ShopSchedule) -> Iterator[tuple[Any, int]]:
        for times, option, start in zip(v.ops, schedule.option.tolist(), schedule.start.tolist()):
            if option != NONE:
                yield times.start, start
            yield from ((c.chosen, int(c.option == option)) for c in times.choices if c.chosen is not True)

    return CpSatModel(v.model, objective(v, shop), decode, hint, _parameters(shop))


def _parameters(shop: ShopInstance) -> dict[str, Any]:
    """The LP pays where choices carry costs. Where times decide, it only slows the search down."""
    if shop.features & (Feature.COST | Feature.FIXED_COSTS) and Feature.ALTERNATIVES in shop.features:
        return {"subsolvers": ["default_lp", "no_lp", "max_lp"]}
    parameters: dict[str, Any] = {"subsolvers": ["no_lp", "default_lp", "quick_restart_no_lp"]}
    if shop.has_hoist:  # the model states the order of every two moves itself
        return parameters | {"cp_model_probing_level": 0, "use_precedences_in_disjunctive_constraint": False}
    plain = not shop.features & (Feature.ALTERNATIVES | Feature.CHANGEOVERS)
    return parameters | {
        "use_strong_propagation_in_disjunctive": plain and np.bincount(shop.option_machine).max(initial=0) <= 20
    }
