"""The built-in methods. They register as any plugin does."""

from typing import Any

from schedfolio.plugin import Formulation, Strategy, hookimpl
from schedfolio_plugins.general.bounds import Bounds
from schedfolio_plugins.general.cpsat import CpSat
from schedfolio_plugins.general.search import Search


@hookimpl
def schedfolio_formulations() -> list[Formulation[Any]]:
    return [CpSat()]


@hookimpl
def schedfolio_strategies() -> list[Strategy[Any]]:
    return [Bounds(), Search()]
