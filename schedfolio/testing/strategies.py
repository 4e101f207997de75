"""Hypothesis strategies for small problems with any mix of features."""

from decimal import Decimal
from itertools import product
from typing import Any

from hypothesis import strategies as st

from schedfolio.instance.features import Feature
from schedfolio.model.data import Problem, validated
from schedfolio.model.plan import Plan
from schedfolio.model.shop import Shop

_ALL = ~Feature(0)
_TERMS = ("makespan", "tardiness", "earliness", "late_jobs", "flow_time")
_TIMES = {"duration", "min_duration", "setup", "cleanup", "max_wait", "transfer", "max_transfer", "release", "due"}
_TIMES |= {"deadline", "time", "travel_time", "offset", "length", "downtime", "now", "start", "end", "leave"}


class _ShopDrawer:
    def __init__(self, draw: st.DrawFn, allowed: Feature, always: Feature, longest: int) -> None:
        self.draw, self.longest = draw, longest
        sparse = len(allowed) > 12  # with very many features at once, nearly every problem is infeasible
        self.features = always
        for feature in allowed:
            if self.number(0, 2) >= (2 if sparse and feature is not Feature.ROUTINGS else 1):
                self.features |= feature
        if Feature.of("transfers blocking") not in allowed:
            self.features &= ~Feature.HOIST

    def number(self, least: int, most: int) -> int:
        return self.draw(st.integers(least, most))

    def pick(self, items: Any) -> Any:
        return self.draw(st.sampled_from(list(items)))

    def sometimes(self, feature: Feature) -> bool:
        return feature in self.features and self.draw(st.booleans())

    def machine(self, name: str) -> dict[str, Any]:
        machine: dict[str, Any] = {"name": name, "units": self.number(2, 3) if self.sometimes(Feature.POOLS) else 1}
        if self.sometimes(Feature.FIXED_COSTS):
            machine["fixed_cost"] = self.number(1, 5)
        if Feature.HOIST in self.features:
            machine["position"] = self.number(0, 3)
        while len(machine.setdefault("downtime", [])) < 2 and self.sometimes(Feature.DOWNTIME):
            begin = self.number(0, 2 * self.longest)
            machine["downtime"].append([begin, begin + self.number(1, 2)])
        return machine

    def option(self, machine: dict[str, Any]) -> dict[str, Any]:
        least = 0 if self.sometimes(Feature.ZERO_DURATIONS) else 1
        option = {
            "machine": machine["name"],
            "duration": self.number(least, self.longest),
            "units": self.number(1, machine["units"]),
        }
        if self.sometimes(Feature.SPEEDUP):
            option["min_duration"] = self.number(least, option["duration"])
            option["speedup_cost"] = self.number(0, 3) if Feature.COST in self.features else 0
        if Feature.COST in self.features:
            option["cost"] = self.number(0, 5)
        return option | {key: self.number(0, 2) for key in ("setup", "cleanup") if self.sometimes(Feature.SETUPS)}

    def step(self, machines: list[dict[str, Any]]) -> dict[str, Any]:
        count = self.number(1, len(machines)) if Feature.ALTERNATIVES in self.features else 1
        step: dict[str, Any] = {"options": [self.option(m) for m in self.draw(st.permutations(machines))[:count]]}
        step |= {"blocking": self.sometimes(Feature.BLOCKING), "pausable": self.sometimes(Feature.PAUSING)}
        if self.sometimes(Feature.WAIT_LIMITS):
            step["max_wait"] = self.number(0, 2)
        if Feature.HOIST in self.features or self.sometimes(Feature.TRANSFERS):
            step["transfer"] = self.number(int(Feature.HOIST in self.features), 2)
            step["max_transfer"] = step["transfer"] + self.number(0, 2)
        while len(step.setdefault("crew", [])) < 2 and self.sometimes(Feature.CREWS):
            length = {"length": self.number(0, 2)} if self.draw(st.booleans()) else {}
            step["crew"].append({"crew": "fitters", "amount": self.number(1, 2), "offset": self.number(0, 2)} | length)
        return step

    def job(self, index: int, product: dict[str, Any], span: int) -> dict[str, Any]:
        job: dict[str, Any] = {"name": f"J{index + 1}", "product": product["name"]}
        if self.sometimes(Feature.RELEASES):
            job["release"] = self.number(0, self.longest)
        if self.sometimes(Feature.DEADLINES):
            job["deadline"] = span - self.number(0, span * 2 // 3)
        if self.features & Feature.of("tardiness earliness late_jobs flow_time") and self.number(0, 4):
            job |= {"due": self.number(-1, span), "weight": self.pick([1, 2, 3, 0, Decimal("0.5")])}
        if index and self.sometimes(Feature.AFTER):
            job["after"] = [f"J{index - self.number(0, index - 1)}"]
        return job

    def shop(self, max_jobs: int, max_steps: int, max_operations: int) -> dict[str, Any]:
        machines = [self.machine(f"M{index + 1}") for index in range(self.number(1, 3))]
        products: list[dict[str, Any]] = []
        chosen: list[dict[str, Any]] = []
        for index in range(max_jobs + 1 - self.number(1, max_jobs)):
            room = max_operations - sum(len(item["steps"]) for item in chosen)
            if fitting := [item for item in products if len(item["steps"]) <= room and self.number(0, 3) == 3]:
                chosen.append(fitting[0])
            elif room:
                count = self.number(1, min(max_steps, room)) if Feature.ROUTINGS in self.features else 1
                products.append(
                    {
                        "name": f"P{index + 1}",
                        "family": self.pick("abc"),
                        "steps": [self.step(machines) for _ in range(count)],
                    }
                )
                chosen.append(products[-1])
        span = 2 + sum(
            step["options"][0]["duration"] + step.get("transfer", 0) for item in chosen for step in item["steps"]
        )
        jobs = [self.job(index, item, span) for index, item in enumerate(chosen)]
        objective = {term: self.number(1, 2) for term in _TERMS if Feature[term.upper()] in self.features}
        data: dict[str, Any] = {
            "objective": objective | {"cost": 1},
            "machines": machines,
            "products": products,
            "jobs": jobs,
        }
        return data | {"crews": [{"name": "fitters", "size": 2}]} | self.links(data, span)

    def links(self, data: dict[str, Any], span: int) -> dict[str, Any]:
        names, families = [m["name"] for m in data["machines"]], sorted({item["family"] for item in data["products"]})
        single = [machine["name"] for machine in data["machines"] if machine["units"] == 1]
        links: dict[str, Any] = {
            "changeovers": [
                {
                    "machine": machine,
                    "from": a,
                    "to": b,
                    "time": self.number(0, 3),
                    "cost": self.number(0, 3) * (Feature.COST in self.features),
                }
                for machine, a, b in product(single, families, families)
                if self.sometimes(Feature.CHANGEOVERS)
            ]
        }
        if Feature.FORBIDDEN_PATHS in self.features:
            links["forbidden_paths"] = [[self.pick(names), self.pick(names)]]
        if Feature.HOIST in self.features:
            links["hoist"] = {
                "travel_time": self.number(0, 1),
                "input_position": self.number(0, 1),
                "start_position": self.number(0, 2),
            }
        if self.sometimes(Feature.PINS):
            links["now"] = self.number(0, 3)
        if self.sometimes(Feature.PINS):
            job = self.pick(data["jobs"])
            steps = next(item["steps"] for item in data["products"] if item["name"] == job["product"])
            step = self.number(1, len(steps))
            machine = {"machine": self.pick(steps[step - 1]["options"])["machine"]} if self.draw(st.booleans()) else {}
            links["pins"] = [
                {"job": job["name"], "step": step, self.pick(["start", "end", "leave"]): span - self.number(0, span)}
                | machine
            ]
        return links


def _scaled(value: Any, factor: Decimal, is_time: bool = False) -> Any:
    if isinstance(value, dict):
        return {key: _scaled(item, factor, key in _TIMES) for key, item in value.items()}
    if isinstance(value, list):
        return [_scaled(item, factor, is_time) for item in value]
    return value * factor if is_time else value


@st.composite
def shops(
    draw: st.DrawFn,
    features: Feature = _ALL,
    *,
    always: Feature = Feature.SHOP,
    max_jobs: int = 4,
    max_steps: int = 3,
    max_operations: int = 8,
    max_duration: int = 5,
    decimals: bool = True,
) -> Shop:
    """Shops that use some of `features` and no others. Those in `always` are never switched off."""
    data = _ShopDrawer(draw, features, always & features, max_duration).shop(max_jobs, max_steps, max_operations)
    return validated(Shop, _scaled(data, Decimal("0.5")) if decimals and draw(st.integers(0, 3)) == 3 else data)


@st.composite
def plans(draw: st.DrawFn, features: Feature = _ALL, *, max_jobs: int = 8) -> Plan:
    """Plans whose durations favour a half and a third of the period, where bounds are easiest to get wrong."""
    machines, periods, length = draw(st.integers(1, 3)), draw(st.integers(1, 4)), draw(st.sampled_from([12, 6, 7, 30]))
    duration = st.integers(0, length) | st.sampled_from(
        [length // 2, length // 3, length // 2 + 1, length // 3 + 1, 2 * length // 3]
    )
    by_machine = Feature.MACHINE_DURATIONS in features and draw(st.integers(0, 2)) == 2
    linked = Feature.AFTER in features and draw(st.integers(0, 2)) == 2
    jobs = []
    for index in range(max_jobs + 1 - draw(st.integers(1, max_jobs))):
        job: dict[str, Any] = {
            "name": f"J{index + 1}",
            "due": draw(st.integers(0, periods)),
            "release": min(draw(st.sampled_from([1, 1, 2, 3])), periods),
        }
        job |= {"durations": [draw(duration) for _ in range(machines)]} if by_machine else {"duration": draw(duration)}
        job |= {
            "earliness_cost": draw(st.integers(0, 3)),
            "lateness_cost": draw(st.sampled_from([1, 2, 5, 0, Decimal("0.5")])),
        }
        if linked and index and draw(st.integers(0, 3)) == 3:
            job["after"] = [f"J{draw(st.integers(1, index))}"]
        jobs.append(job)
    return validated(Plan, {"machines": machines, "periods": periods, "period_length": length, "jobs": jobs})


def problems(features: Feature = _ALL) -> st.SearchStrategy[Problem]:
    """Problems of the kinds that `features` holds."""
    kinds: dict[Feature, st.SearchStrategy[Problem]] = {Feature.SHOP: shops(features), Feature.PLAN: plans(features)}
    return st.one_of([strategy for kind, strategy in kinds.items() if kind in features])
