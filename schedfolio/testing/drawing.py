"""Draws a small shop: first a plain one, and then each rule that is switched on adds itself, by one function."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import product as pairs
from typing import Any

from hypothesis import strategies as st

from schedfolio.instance.features import Feature
from schedfolio.model import parts
from schedfolio.model.fields import columns
from schedfolio.model.plant import Plant

Data = dict[str, Any]
F = Feature
_RULES: list[tuple[Feature, Callable[["ShopDrawer"], None]]] = []
_NEEDS: dict[Feature, Feature] = {}
_OWNERS = (Plant, parts.Option, parts.Step, parts.CrewUse, parts.Job, parts.Changeover, parts.Hoist, parts.Pin)
_TIMES = {c.key for owner in _OWNERS for c in columns(owner) if c.kind and c.kind.form in ("time", "duration")}


def halved(value: Any, is_time: bool = False) -> Any:
    """With every time halved, so that ticks are finer than the unit."""
    if isinstance(value, dict):
        return {key: halved(item, key in _TIMES or key == "downtime") for key, item in value.items()}
    if isinstance(value, list):
        return [halved(item, is_time) for item in value]
    return value * Decimal("0.5") if is_time and not isinstance(value, str) else value


class ShopDrawer:
    """Two features are always on, so that every pair meets. With very many at once, nearly every shop is infeasible."""

    def __init__(self, draw: st.DrawFn, allowed: Feature, always: Feature, longest: int) -> None:
        self.draw, self.allowed, self.longest = draw, allowed, longest
        self.features = always | self.pick(allowed) | self.pick(allowed)
        for feature in allowed:
            if self.one_in(5 if len(allowed) > 12 and feature is not F.ROUTINGS else 2):
                self.features |= feature
        for feature in list(self.features):
            needed = _NEEDS.get(feature, F(0))
            self.features = self.features | needed if needed in allowed else self.features & ~feature
        self.data: Data = {"objective": {}, "machines": [], "products": [], "jobs": []}
        self.span = self.room = 0

    def number(self, least: int, most: int) -> int:
        return self.draw(st.integers(least, most))

    def one_in(self, count: int) -> bool:
        return self.number(1, count) == count

    def pick(self, items: Any) -> Any:
        return self.draw(st.sampled_from(list(items)))

    def some(self, items: Any) -> list[Any]:
        """At least one, if there is any."""
        listed = list(items)
        first = self.number(0, len(listed) - 1) if listed else None
        return [item for index, item in enumerate(listed) if index == first or self.one_in(3)]

    def steps(self, followed: bool = False) -> list[Data]:
        return [step for item in self.data["products"] for step in item["steps"][: -1 if followed else None]]

    def options(self) -> list[Data]:
        return [option for step in self.steps() for option in step["options"]]

    def route(self, job: Data) -> list[Data]:
        return next(item["steps"] for item in self.data["products"] if item["name"] == job["product"])

    def machine(self, option: Data) -> Data:
        return next(machine for machine in self.data["machines"] if machine["name"] == option["machine"])

    def in_oven(self, step: Data) -> bool:
        return any("max_load" in self.machine(option) for option in step["options"])

    def option(self, machine: Data) -> Data:
        return {"machine": machine["name"], "duration": self.number(1, self.longest)}

    def breaks(self) -> list[list[int]]:
        begins = (self.number(0, 2 * self.longest) for _ in range(self.number(1, 2)))
        return [[begin, begin + self.number(1, 2)] for begin in begins]

    def shop(self, max_jobs: int, max_steps: int, max_operations: int) -> Data:
        data, self.room = self.data, max_operations - (F.LOTS in self.features) * max_operations // 3
        data["machines"] = [
            {"name": f"M{index + 1}"} for index in range(self.number(1 + (F.ALTERNATIVES in self.features), 3))
        ]
        for index in range(max_jobs + 1 - self.number(1, max_jobs)):
            if fitting := [item for item in data["products"] if len(item["steps"]) <= self.room and self.one_in(3)]:
                item = fitting[0]
            elif self.room:
                most = min(max_steps, self.room) if F.ROUTINGS in self.features else 1
                steps = [
                    {"options": [self.option(self.pick(data["machines"]))]}
                    for _ in range(most + 1 - self.number(1, most))
                ]
                data["products"].append(item := {"name": f"P{index + 1}", "family": self.pick("abc"), "steps": steps})
            else:
                break
            self.room -= len(item["steps"])
            self.span += sum(step["options"][0]["duration"] + (F.TRANSFERS in self.features) for step in item["steps"])
            data["jobs"].append({"name": f"J{index + 1}", "product": item["name"]})
        self.room += (F.LOTS in self.features) * max_operations // 3
        self.span += 2
        for feature, add in _RULES:
            if feature in self.features:
                add(self)
        return data


def _rule(feature: Feature, needs: str = "") -> Callable[[Callable[[ShopDrawer], None]], None]:
    """Rules add themselves in the order in which they stand here."""
    _NEEDS[feature] = _NEEDS.get(feature, F(0)) | F.of(needs)
    return lambda add: _RULES.append((feature, add))


@_rule(F.ALTERNATIVES)
def _alternatives(d: ShopDrawer) -> None:
    for step in d.some(d.steps()):
        step["options"] += map(
            d.option, d.some(m for m in d.data["machines"] if m["name"] != step["options"][0]["machine"])
        )


@_rule(F.MODES, "alternatives")
def _modes(d: ShopDrawer) -> None:
    for step in d.some(d.steps()):
        step["options"].append(d.option(d.machine(step["options"][0])))


@_rule(F.HOIST, "transfers blocking routings")
def _hoist(d: ShopDrawer) -> None:
    d.data["hoist"] = {
        "travel_time": d.number(0, 1),
        "input_position": d.number(0, 1),
        "start_position": d.number(0, 2),
    }
    for machine in d.data["machines"]:
        machine["position"] = d.number(0, 3)
    d.features &= ~F.of("ovens overlap routing_graphs")


@_rule(F.OVENS)
def _ovens(d: ShopDrawer) -> None:
    d.machine(d.pick(d.options()))["max_load"] = d.number(4, 8)
    for option in d.options():
        if "max_load" in d.machine(option):
            option["load"] = d.pick([1, Decimal("0.5"), 0]) if d.one_in(2) else 1


@_rule(F.POOLS)
def _pools(d: ShopDrawer) -> None:
    for machine in d.some(map(d.machine, d.options()))[:2]:
        machine["units"] = d.number(2, 3)
    for option in d.options():
        if "max_load" not in (machine := d.machine(option)):
            option["units"] = d.number(1, machine.get("units", 1))


def _outside_ovens(d: ShopDrawer) -> list[Data]:
    return [option for option in d.options() if "max_load" not in d.machine(option)]


@_rule(F.ZERO_DURATIONS)
def _zero_durations(d: ShopDrawer) -> None:
    for option in d.some(_outside_ovens(d)):
        option["duration"] = 0


@_rule(F.SPEEDUP)
def _speedup(d: ShopDrawer) -> None:
    for option in d.some(_outside_ovens(d)):
        option["duration"] += 1
        option["min_duration"] = d.number(F.ZERO_DURATIONS not in d.features, option["duration"] - 1 or 1)
        option["speedup_cost"] = d.number(0, 3) * (F.COST in d.features)


@_rule(F.SETUPS)
def _setups(d: ShopDrawer) -> None:
    for option, key in d.some(pairs(d.options(), ("setup", "cleanup"))):
        option[key] = d.number(1, 2)


@_rule(F.ROUTING_GRAPHS, "routings")
def _routing_graphs(d: ShopDrawer) -> None:
    for item in d.data["products"]:
        for index, step in d.some(list(enumerate(item["steps"]))[1:]):
            step["after"] = [number for number in range(1, index + 1) if d.one_in(2)]


def _followers(d: ShopDrawer) -> Iterator[tuple[Data, list[Data]]]:
    for steps in (item["steps"] for item in d.data["products"]):
        for number, step in enumerate(steps, 1):
            if after := [other for index, other in enumerate(steps) if number in other.get("after", [index])]:
                yield step, after


@_rule(F.OVERLAP, "routings")
def _overlap(d: ShopDrawer) -> None:
    for step, after in d.some(_followers(d)):
        step["transfer_batch"] = d.number(1, 2)
        for option in (option for other in (step, *after) for option in other["options"]):
            if "max_load" not in d.machine(option) and not d.one_in(5):
                option["unit_duration"] = 1


@_rule(F.SHOP)
def _quantities(d: ShopDrawer) -> None:
    """These and the resolution are only arithmetic, so they come with any features."""
    if d.features & F.of("overlap ovens") or d.one_in(6):
        for job in d.some(d.data["jobs"]):
            job["quantity"] = d.number(2, 3)
        for option in _outside_ovens(d):
            if d.one_in(4):
                option["unit_duration"] = 1
    if d.longest > 2 and d.one_in(12):
        d.data["resolution"] = 2


@_rule(F.LOTS)
def _lots(d: ShopDrawer) -> None:
    for job in d.some(d.data["jobs"]):
        if len(d.route(job)) <= d.room:
            d.room -= len(d.route(job))
            job |= {"quantity": d.number(3, 4), "lot_size": 2}


@_rule(F.BLOCKING, "routings")
def _blocking(d: ShopDrawer) -> None:
    for step in d.some(
        s for s, after in _followers(d) if len(after) == 1 and "transfer_batch" not in s and not d.in_oven(s)
    ):
        step["blocking"] = True


@_rule(F.WAIT_LIMITS, "routings")
def _wait_limits(d: ShopDrawer) -> None:
    for step in d.some(step for step, _ in _followers(d) if "transfer_batch" not in step):
        step["max_wait"] = d.number(0, 2)


@_rule(F.TRANSFERS)
def _transfers(d: ShopDrawer) -> None:
    for step in d.steps() if "hoist" in d.data else d.some(d.steps()):
        step["transfer"] = d.number("hoist" in d.data, 2)
        step["max_transfer"] = step["transfer"] + d.number(0, 2)


@_rule(F.DOWNTIME)
def _downtime(d: ShopDrawer) -> None:
    for machine in d.some(map(d.machine, d.options())):
        machine["downtime"] = d.breaks()


@_rule(F.PAUSING, "downtime")
def _pausing(d: ShopDrawer) -> None:
    for step in d.steps():
        step["pausable"] = not d.in_oven(step) and not d.one_in(4)


@_rule(F.CREWS)
def _crews(d: ShopDrawer) -> None:
    d.data["crews"] = [{"name": "fitters", "size": 2}, {"name": "setter", "size": 1}]
    skilled = F.MODES in d.features
    for owner in [*d.some(d.steps()), *d.some(d.steps() + d.options() * skilled)[:1]]:
        crew = d.pick(["fitters", "setter", *[["fitters", "setter"]] * skilled])
        use = {"crew": crew, "amount": d.number(1, 1 + (crew == "fitters")), "offset": d.pick([0, 0, 1, 2])}
        owner.setdefault("crew", []).append(use | ({"length": d.number(0, 2)} if d.one_in(3) else {}))


@_rule(F.DUTY, "crews")
def _duty(d: ShopDrawer) -> None:
    """Shifts need a calendar, which sets deadlines too."""
    for crew in d.some(d.data["crews"]):
        crew["downtime"] = d.breaks()
    if F.DEADLINES in d.allowed and d.one_in(2):
        d.data["calendar"] = {"start": "2027-03-01T00:00", "unit": "hour", "days": 2}
        hours = [(begin := d.number(0, 4), begin + d.number(2, 12)), (d.number(0, 8), 0)]
        d.data["crews"][0]["shifts"] = [
            {"days": "mon-sun", "start": f"{begin}:00", "end": f"{end}:00", "size": d.number(1, 2)}
            for begin, end in hours
        ]


@_rule(F.TOOLS, "crews")
def _tools(d: ShopDrawer) -> None:
    d.data["crews"].append({"name": "mould", "size": d.number(1, 2)})
    for steps in d.some(item["steps"] for item in d.data["products"]):
        first = last = d.number(1, len(steps))
        for number, step in enumerate(steps, 1):
            last = number if last in step.get("after", [number - 1]) and not d.one_in(4) else last
        steps[first - 1].setdefault("crew", []).append({"crew": "mould", "through": last, "offset": d.number(0, 1)})


@_rule(F.MATERIALS)
def _materials(d: ShopDrawer) -> None:
    """The deliveries cover all that the steps use, so that the input is never refused."""
    for owner, key in (
        d.some(pairs(d.steps(), ["uses"])) + d.some(pairs(d.steps() + d.options(), ["uses", "makes"]))[:2]
    ):
        owner[key] = [{"material": "bar", "amount": d.number(1, 2)}]
    needed = sum(
        job.get("quantity", 1) * (_used(step) + min(map(_used, step["options"])))
        for job in d.data["jobs"]
        for step in d.route(job)
    )
    stock = d.number(0, needed)
    d.data["materials"] = [{"name": "bar", "stock": stock, "deliveries": [[d.number(0, d.span), needed - stock]]}]


def _used(owner: Data) -> int:
    return sum(entry["amount"] for entry in owner.get("uses", ()))


@_rule(F.STEP_FAMILIES, "changeovers routings")
def _step_families(d: ShopDrawer) -> None:
    for step in d.some(d.steps()):
        step["family"] = d.pick("abc")


@_rule(F.CHANGEOVERS)
def _changeovers(d: ShopDrawer) -> None:
    families = sorted({owner["family"] for owner in d.data["products"] + d.steps() if "family" in owner})
    single = [machine["name"] for machine in d.data["machines"] if "units" not in machine]
    d.data["changeovers"] = [
        {
            "machine": machine,
            "from": a,
            "to": b,
            "time": d.number(0, 3),
            "cost": d.number(0, 3) * (F.COST in d.features),
        }
        for machine, a, b in pairs(single, families, families)
        if not d.one_in(3)
    ]


@_rule(F.CHANGEOVER_RULES, "changeovers")
def _changeover_rules(d: ShopDrawer) -> None:
    for row in d.some(d.data["changeovers"]):
        row |= d.pick([{"worked": True}, {"forbidden": True}, *[{"crew": "setter"}] * 2 * ("crews" in d.data)])
        if d.one_in(3):
            d.machine(row)["initial_family"] = row["from"]


@_rule(F.FORBIDDEN_PATHS)
def _forbidden_paths(d: ShopDrawer) -> None:
    d.data["forbidden_paths"] = [[d.pick(d.data["machines"])["name"] for _ in range(2)]]


@_rule(F.RELEASES)
def _releases(d: ShopDrawer) -> None:
    for job in d.some(d.data["jobs"]):
        job["release"] = d.number(1, d.longest)


@_rule(F.DEADLINES)
def _deadlines(d: ShopDrawer) -> None:
    for job in d.some(d.data["jobs"]):
        job["deadline"] = d.span - d.number(0, d.span * 2 // 3)


@_rule(F.COST)
def _cost(d: ShopDrawer) -> None:
    d.data["objective"]["cost"] = 1
    for option in d.some(d.options()):
        option["unit_cost" if d.one_in(5) else "cost"] = d.number(1, 5)


@_rule(F.FIXED_COSTS)
def _fixed_costs(d: ShopDrawer) -> None:
    d.data["objective"]["cost"] = 1
    for machine in d.some(d.data["machines"]):
        machine["fixed_cost"] = d.number(1, 5)


@_rule(F.OPTIONAL_JOBS)
def _optional_jobs(d: ShopDrawer) -> None:
    d.data["objective"]["rejection"] = 1
    for job in d.some(d.data["jobs"]):
        job["reject_cost"] = d.number(0, 2 * d.span)


_NEEDS[F.CHANGEOVER_TIME] = F.CHANGEOVERS


@_rule(F.SHOP)
def _terms(d: ShopDrawer) -> None:
    """A term is a feature of the same name."""
    terms = [term for term in parts.TERMS if term not in ("cost", "rejection") and F.of(term) in d.features]
    if not terms and not d.data["objective"]:
        terms = [term for term in ("makespan", "tardiness") if F.of(term) in d.allowed][:1]
    d.data["objective"] |= {term: d.number(1, 2) for term in terms}
    for job in d.data["jobs"] if set(terms) - {"makespan", "changeover_time"} else ():
        if not d.one_in(5):
            job |= {"due": d.number(-1, d.span), "weight": d.pick([1, 2, 3, 0, Decimal("0.5")])}


@_rule(F.RANKS)
def _ranks(d: ShopDrawer) -> None:
    weights = d.draw(st.permutations(list(d.data["objective"].items())))
    d.data["objective"] = [dict(weights[:1]), dict(weights[1:]) | {"makespan": int(F.MAKESPAN in d.allowed)}]


@_rule(F.SHOP)
def _identical_jobs(d: ShopDrawer) -> None:
    """Before `after` and the pins, which may then be all that tells them apart."""
    jobs = d.data["jobs"]
    for index, job in enumerate(jobs):
        same = ("product", "quantity", "lot_size")
        twin = next((other for other in jobs[:index] if all(other.get(key) == job.get(key) for key in same)), None)
        if twin and not d.one_in(3):
            jobs[index] = twin | {"name": job["name"]}


@_rule(F.AFTER)
def _after(d: ShopDrawer) -> None:
    for index, job in d.some(list(enumerate(d.data["jobs"]))[1:]):
        job["after"] = [d.pick(d.data["jobs"][:index])["name"]]


def _pin(d: ShopDrawer, job: Data, number: int) -> Data:
    pins, lot = d.data.setdefault("pins", []), d.number(1, 2) if "lot_size" in job else 1
    place = {"job": job["name"], "step": number, "lot": lot}
    if not any(place.items() <= pin.items() for pin in pins):
        pins.append(place)
    return next(pin for pin in pins if place.items() <= pin.items())


@_rule(F.ALTERNATIVES)
def _machine_pins(d: ShopDrawer) -> None:
    """These only remove options, so they need no feature of their own."""
    for job in d.some(d.data["jobs"]) if d.one_in(3) and F.MATERIALS not in d.features else ():
        number = d.number(1, len(d.route(job)))
        _pin(d, job, number)["machine"] = d.pick(d.route(job)[number - 1]["options"])["machine"]


@_rule(F.PINS)
def _time_pins(d: ShopDrawer) -> None:
    if d.one_in(2):
        d.data["now"] = d.number(1, 3)
    for job in d.some(d.data["jobs"])[: d.number("now" not in d.data, 2)]:
        number = d.number(1, len(d.route(job)))
        start, pin = d.span - d.number(0, d.span), _pin(d, job, number)
        end = start + d.route(job)[number - 1]["options"][0]["duration"]
        times = {"start": start, "end": end, "leave": end + d.one_in(3)}
        pin |= {key: times[key] for key in d.some(times)}
