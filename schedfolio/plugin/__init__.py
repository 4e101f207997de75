"""Everything that the author of a plugin imports. docs/plugin-reference.md describes it."""

from schedfolio.instance.arrays import (
    FOREVER,
    NONE,
    Instance,
    Ints,
    PlanInstance,
    PlanSchedule,
    Schedule,
    ShopInstance,
    ShopSchedule,
)
from schedfolio.instance.bottleneck import bottleneck_path, completing
from schedfolio.instance.features import Feature
from schedfolio.plugin.context import Context
from schedfolio.plugin.formats import Format, ReadOptions
from schedfolio.plugin.hooks import hookimpl
from schedfolio.plugin.methods import CONTRACT, Bid, Formulation, Method, Strategy
from schedfolio.plugin.models import CpSatModel, Cut, Incumbent, MilpModel, Outcome, whole_bound

__all__ = [
    "CONTRACT",
    "FOREVER",
    "NONE",
    "Bid",
    "Context",
    "CpSatModel",
    "Cut",
    "Feature",
    "Format",
    "Formulation",
    "Incumbent",
    "Instance",
    "Ints",
    "Method",
    "MilpModel",
    "Outcome",
    "PlanInstance",
    "PlanSchedule",
    "ReadOptions",
    "Schedule",
    "ShopInstance",
    "ShopSchedule",
    "Strategy",
    "bottleneck_path",
    "completing",
    "hookimpl",
    "whole_bound",
]
