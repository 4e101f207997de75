"""Which methods race, in how many copies and with how many threads."""

import logging
import math
from dataclasses import dataclass
from typing import Any

from schedfolio.base.errors import InputError
from schedfolio.instance.arrays import Instance
from schedfolio.plugin.methods import Bid, Method
from schedfolio.plugin.registry import Registry, objection
from schedfolio.race.request import Request


@dataclass
class Entry:
    method: Method[Any]
    options: Any
    trusted: bool
    share: float
    copies: int
    threads: int = 1


def line_up(registry: Registry, instance: Instance, request: Request, warnings: list[str]) -> list[Entry]:
    """The highest share first. A method that was named and does not apply is an error."""
    entries, named, cores, memory = [], request.named, request.cores, request.memory
    deterministic = request.work_limit is not None
    for method, options in map(registry.choose, named or registry.methods):
        reason = objection(method, options, instance, memory)
        if not reason and deterministic and not method.repeatable:
            reason = "its runs are not repeatable"
        if reason and named and not request.settled:
            raise InputError(f"method {method.name} does not apply: {reason}")
        if reason:
            logging.getLogger("schedfolio.race").debug("%s is left out: %s", method.name, reason)
            if reason.startswith("it failed"):
                warnings.append(f"method {method.name} was left out: {reason}")
            continue
        try:
            share, copies = method.bid(instance)
            share, copies = min(float(share), 1000), max(int(copies), 1)
        except Exception as error:
            warnings.append(f"method {method.name} failed to bid: {type(error).__name__}: {error}")
            share, copies = Bid()
        if named:
            share = max(share, Bid().share)
        if share > 0 and (method.spreads == "copies" or named or not request.on_node):
            copies = copies if deterministic else min(copies, cores)
            entries.append(Entry(method, options, registry.is_built_in(method), share, copies))
    entries.sort(key=lambda entry: -entry.share)
    if not deterministic:
        _spread(entries, cores)
    return entries


def _spread(entries: list[Entry], cores: int) -> None:
    """Gives the cores that are left over to those that can use them, in proportion to their shares."""
    takers = [entry for entry in entries if entry.method.spreads]
    for _ in range(cores - sum(entry.copies for entry in entries) if takers else 0):
        entry = max(takers, key=lambda entry: math.sqrt(entry.share) / (entry.copies * entry.threads))
        if entry.method.spreads == "threads":
            entry.threads += 1
        else:
            entry.copies += 1
