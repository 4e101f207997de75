"""Finds the plugins, and holds their methods and formats."""

import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import lru_cache
from importlib.metadata import entry_points
from typing import Any

import pluggy

from schedfolio.base.errors import InputError, beyond_memory, unknown
from schedfolio.instance.arrays import Instance
from schedfolio.instance.features import Feature
from schedfolio.plugin import hooks
from schedfolio.plugin.formats import Format
from schedfolio.plugin.methods import CONTRACT, Method
from schedfolio.plugin.options import describe_options, parse_options
from schedfolio.plugin.probing import dangers

_KINDS = Feature.SHOP | Feature.PLAN


class Registry:
    """The installed plugins, and any more.

    One that fails to load is skipped, and `warnings` says why.

    Args:
        plugins: Methods, formats, or modules and objects with hook implementations.
    """

    def __init__(self, plugins: Iterable[object] = ()) -> None:
        self.methods: dict[str, Method[Any]] = {}
        self.formats: list[Format] = []
        self.warnings: list[str] = []
        self._built_in: set[type] = set()
        found = [
            (point.dist is None or point.dist.name != "schedfolio", point) for point in entry_points(group="schedfolio")
        ]
        began = time.monotonic()
        unsafe = dangers(point.module for foreign, point in found if foreign)
        self.waited = time.monotonic() - began if unsafe else 0.0
        """The seconds lost to plugins that hung or crashed. They do not count towards a time limit."""
        # One by one: pluggy's own loader gives up on all at the first failure.
        for foreign, point in sorted(found, key=lambda pair: (pair[0], pair[1].name)):
            label = f"{point.name} ({point.value})"
            if point.module in unsafe:
                self.warnings.append(f"plugin {label} was skipped: {unsafe[point.module]}")
            else:
                self._load(label, point.load, foreign)
        for plugin in plugins:
            self._load(getattr(plugin, "__name__", type(plugin).__name__), lambda found=plugin: found, True)

    def _load(self, label: str, load: Callable[..., object], foreign: bool) -> None:
        try:
            methods, formats = _contents(load())
            for method in methods:
                require_method(method)
                if method.name in self.methods:
                    raise ValueError(f"the method name {method.name!r} is taken")
            for format_ in formats:
                _require_contract(format_)
        except (Exception, SystemExit) as error:
            self.warnings.append(f"plugin {label} was skipped: {type(error).__name__}: {error}")
            return
        self.methods.update((method.name, method) for method in methods)
        self.formats += formats
        if not foreign:
            self._built_in.update(map(type, methods))

    def choose(self, choice: str | Method[Any]) -> tuple[Method[Any], Any]:
        """The method and options that ``name:option=value,...`` stands for. A method object stands for itself."""
        if not isinstance(choice, str):
            require_method(choice)
            return choice, choice.Options()
        name, _, options = choice.partition(":")
        if name.strip() not in self.methods:
            raise InputError("; ".join([unknown("method", name, self.methods), *self.warnings]))
        method = self.methods[name.strip()]
        return method, parse_options(method, options)

    def is_built_in(self, method: Method[Any]) -> bool:
        return type(method) in self._built_in


def _contents(plugin: object) -> tuple[list[Method[Any]], list[Format]]:
    if isinstance(plugin, Method):
        return [plugin], []
    if isinstance(plugin, Format):
        return [], [plugin]
    manager = pluggy.PluginManager("schedfolio")
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TypeError("expected an instance of a method or a format, or something with functions marked @hookimpl")
    lists = manager.hook.schedfolio_formulations() + manager.hook.schedfolio_strategies()
    formats = [format_ for listed in manager.hook.schedfolio_formats() for format_ in listed]
    return [method for listed in lists for method in listed], formats


def installed() -> Registry:
    """The installed plugins, loaded once for each search path."""
    return _installed(tuple(sys.path))


@lru_cache(maxsize=1)
def _installed(search_path: tuple[str, ...]) -> Registry:
    return Registry()


def _require_contract(item: Method[Any] | Format) -> None:
    if item.contract != CONTRACT:
        raise InputError(
            f"{item.name} was written for plugin contract {item.contract}, and this schedfolio offers contract "
            f"{CONTRACT}; install versions that match"
        )


def require_method(method: Any) -> None:
    if not isinstance(method, Method):
        raise InputError(f"{method!r} is not an instance of a Formulation or a Strategy")
    if not isinstance(getattr(method, "name", None), str) or not isinstance(getattr(method, "features", None), Feature):
        raise InputError(f"{type(method).__name__} must declare its `name` and its `features`")
    _require_contract(method)
    if not is_dataclass(method.Options):
        raise InputError(f"the `Options` of {method.name} must be a dataclass")
    method.Options()
    describe_options(method)


def objection(method: Method[Any], options: Any, instance: Instance, memory_limit: float) -> str | None:
    """Why a method does not apply to an instance, or None if it does."""
    missing = instance.features & ~method.features
    if missing & _KINDS:
        return f"it does not solve {(missing & _KINDS).words()}s"
    if missing:
        return f"it does not support {missing.words()}"
    try:
        if reason := method.declines(instance, options):
            return str(reason)
        if (needed := method.memory(instance, options)) > memory_limit:
            return f"it {beyond_memory(needed, memory_limit)}"
    except Exception as error:
        return f"it failed while looking at the problem: {type(error).__name__}: {error}"
    return None
