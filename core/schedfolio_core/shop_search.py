"""The timetable, which keeps every rule of a shop, and the constructions and searches on it."""

from schedfolio_core._search.blocking import BlockingSearch
from schedfolio_core._search.building import build
from schedfolio_core._search.capacity import Capacity
from schedfolio_core._search.flow_line import FlowSearch
from schedfolio_core._search.justification import ProjectSearch
from schedfolio_core._search.list_search import ListSearch
from schedfolio_core._search.local_search import LocalSearch
from schedfolio_core._search.modes import Modes
from schedfolio_core._search.order_search import OrderSearch
from schedfolio_core._search.queues import Queues
from schedfolio_core._search.rigid import RigidSearch
from schedfolio_core._search.stages import StageSearch
from schedfolio_core._timing.timetable import Timetable

__all__ = [
    "BlockingSearch",
    "Capacity",
    "FlowSearch",
    "ListSearch",
    "LocalSearch",
    "Modes",
    "OrderSearch",
    "ProjectSearch",
    "Queues",
    "RigidSearch",
    "StageSearch",
    "Timetable",
    "build",
]
