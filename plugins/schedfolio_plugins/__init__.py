"""The built-in methods. They register as any plugin does."""

from typing import Any

from schedfolio.plugin import Formulation, Strategy, hookimpl
from schedfolio_plugins.assignment.methods import AssignMilp, Benders
from schedfolio_plugins.assignment.sets import AssignSets
from schedfolio_plugins.batch.search import BatchSearch
from schedfolio_plugins.batch.time_indexed import TimeIndexed
from schedfolio_plugins.family.methods import FamilyDp, FamilyMilp, FamilySearch
from schedfolio_plugins.general.bounds import Bounds
from schedfolio_plugins.general.cpsat import CpSat
from schedfolio_plugins.general.crowds import Crowds
from schedfolio_plugins.general.lns import Lns
from schedfolio_plugins.general.prices import Prices
from schedfolio_plugins.general.search import Search
from schedfolio_plugins.hoist.methods import HoistInsertion, HoistMilp, HoistSearch, HoistSequential
from schedfolio_plugins.plan.exact import PlanCuts, PlanFlow, PlanMilp
from schedfolio_plugins.plan.search import PlanSearch


@hookimpl
def schedfolio_formulations() -> list[Formulation[Any]]:
    return [CpSat(), AssignMilp(), FamilyMilp(), HoistMilp(), PlanMilp()]


@hookimpl
def schedfolio_strategies() -> list[Strategy[Any]]:
    return [
        *(Bounds(), Search(), Lns(), Prices(), Crowds()),
        *(Benders(), AssignSets()),
        *(FamilyDp(), FamilySearch()),
        *(TimeIndexed(), BatchSearch()),
        *(HoistSequential(), HoistInsertion(), HoistSearch()),
        *(PlanCuts(), PlanFlow(), PlanSearch()),
    ]
