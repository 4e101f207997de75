"""The hooks that a plugin may implement, in a module listed under the entry-point group ``schedfolio``."""

from collections.abc import Iterable

import pluggy

from schedfolio.plugin.formats import Format
from schedfolio.plugin.methods import Formulation, Strategy

hookspec = pluggy.HookspecMarker("schedfolio")
hookimpl = pluggy.HookimplMarker("schedfolio")


@hookspec
def schedfolio_formulations() -> Iterable[Formulation]:
    """Models that the shared drivers solve."""
    return ()


@hookspec
def schedfolio_strategies() -> Iterable[Strategy]:
    """Methods that run their own loop."""
    return ()


@hookspec
def schedfolio_formats() -> Iterable[Format]:
    """Readers and writers of files."""
    return ()
