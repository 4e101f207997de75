"""Random problems of the classes beyond the job shop: lines, projects, job shops with one more rule, and plants."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import permutations
from random import Random
from typing import Any

import schedfolio
from schedfolio import Shop, ShopBuilder, option, shift, step

BINDING_RULES = ("transfers", "waits", "blocking", "changeovers", "downtime", "deadlines", "pool", "nowait")
_MONDAY = date(2027, 3, 1)
_COLOURS = ("white", "grey", "black")
_ITEMS = ("Cabinet", "Locker", "Shelf", "Trolley", "Workbench", "Drawer unit", "Tool wall", "Desk frame")
_SIZES = ("small", "medium", "large")


def line(draw: Random, kind: str, jobs: int, stages: int) -> Shop:
    """A flow line: plain, blocking, nowait, hybrid, tardy or time."""
    shop = ShopBuilder().minimise(**{{"tardy": "tardiness", "time": "flow_time"}.get(kind, "makespan"): 1})
    machines = [shop.machine(f"S{stage}", units=3 if kind == "hybrid" else 1) for stage in range(stages)]
    rules: dict[str, Any] = {"blocking": {"blocking": True}, "nowait": {"max_wait": 0}}
    for job in range(jobs):
        route = (step((machine, draw.randint(1, 99)), **rules.get(kind, {})) for machine in machines)
        due = draw.randint(10, 50) * (jobs + stages) if kind == "tardy" else None
        shop.job(f"J{job}", shop.product(f"P{job}", *route), due=due)
    return shop.build()


def project(draw: Random, tasks: int) -> Shop:
    shop = ShopBuilder()
    site, crews = shop.machine("site", units=tasks), [shop.crew(f"R{k}", draw.randint(15, 25)) for k in range(4)]
    for task in range(tasks):
        needs = [{"crew": crew, "amount": draw.randint(1, 10)} for crew in draw.sample(crews, draw.randint(1, 4))]
        earlier = {f"T{draw.randrange(task)}" for _ in range(2 * (task > 5))}
        work = shop.product(f"P{task}", step((site, draw.randint(1, 10)), crew=needs))
        shop.job(f"T{task}", work, after=sorted(earlier))
    return shop.build()


def with_idle_rule(shop: Shop, rule: str) -> Shop:
    """The job shop with a crew, a wait limit, a deadline or a downtime that can never bind."""
    data, never = schedfolio.to_data(shop), 10**6
    first_step = data["products"][0]["steps"][0]
    if rule == "crew":
        data["crews"], first_step["crew"] = [{"name": "idle", "size": 9}], [{"crew": "idle"}]
    first_step |= {"max_wait": never} if rule == "wait" else {}
    data["jobs"][0] |= {"deadline": never} if rule == "deadline" else {}
    data["machines"][0] |= {"downtime": [[never, never + 1]]} if rule == "downtime" else {}
    built = schedfolio.from_data(data)
    assert isinstance(built, Shop)
    return built


def with_binding_rule(draw: Random, shop: Shop, rule: str) -> Shop:
    """The job shop with one of `BINDING_RULES`."""
    data = schedfolio.to_data(shop)
    products, machines, jobs = data["products"], data["machines"], data["jobs"]
    steps = [step for product in products for step in product["steps"][:-1]]
    work = sum(step["options"][0]["duration"] for step in steps) // len(machines)
    match rule:
        case "transfers":
            for entry in steps:
                entry["transfer"] = draw.randint(1, 30)
        case "waits":
            for entry in draw.sample(steps, len(steps) // 4):
                entry["max_wait"] = draw.randint(10, 100)
        case "blocking":
            for entry in draw.sample(steps, len(steps) // 10):
                entry["blocking"] = True
        case "changeovers":
            for number, product in enumerate(products):
                product["family"] = f"F{number % 4}"
            data["changeovers"] = [
                {"machine": machine["name"], "from": f"F{a}", "to": f"F{b}", "time": draw.randint(5, 30)}
                for machine in machines
                for a, b in permutations(range(4), 2)
            ]
        case "downtime":
            for machine in machines:
                machine["downtime"] = [[begin := draw.randint(0, work), begin + draw.randint(50, 200)]]
        case "deadlines":
            for job, product in zip(jobs[: len(jobs) // 4], products):
                job["deadline"] = sum(step["options"][0]["duration"] for step in product["steps"]) * 7 // 5
        case "nowait":
            for entry in steps:
                entry["max_wait"] = 0
        case "pool":
            machines[0]["units"] = 2
    built = schedfolio.from_data(data)
    assert isinstance(built, Shop)
    return built


def without_buffers(shop: Shop) -> Shop:
    blocking = ([replace(entry, blocking=True) for entry in product.steps] for product in shop.products)
    return shop.replace(products=[replace(old, steps=tuple(steps)) for old, steps in zip(shop.products, blocking)])


def plant(draw: Random, orders: int, months: int = 1) -> Shop:
    """Makes steel furniture: quantities, overlap, assembly, operators, an oven, colours and sheet.

    It has the machines and the people for its orders to take so many months.
    """
    shop = ShopBuilder("Steel furniture").minimise(tardiness=1).then_minimise(changeover_time=1).resolution(1)
    shop.calendar(f"{_MONDAY}T06:00", days=120 * months)
    scale, day, two = (
        max(round(orders / months / 60), 1),
        [shift("mon-fri", "06:00", "14:00")],
        [shift("mon-fri", "06:00", "22:00")],
    )

    def centre(name: str, count: int, **fields: Any) -> list[str]:
        return [shop.machine(f"{name} {number}", **fields) for number in range(1, count * scale + 1)]

    lasers, brakes, cells = (
        centre("Laser", 1, shifts=two),
        centre("Press brake", 2, shifts=two),
        centre("Welding", 2, shifts=two),
    )
    saws, booths = centre("Tube saw", 1, shifts=day), centre("Powder booth", 1, shifts=two)
    ovens, benches = centre("Oven", 1, shifts=two, max_load=60), shop.machine("Assembly", units=2 * scale, shifts=day)
    late = shift("mon-fri", "14:00", "22:00", size=scale)
    benders, welders = (shop.crew(name, 2 * scale, shifts=[*day, late]) for name in ("Brake operators", "Welders"))
    painters = shop.crew("Painters", scale, shifts=two)
    weekly = [(_MONDAY + timedelta(7 * week), 25 * orders // months) for week in range(1, 8 * months + 1)]
    sheet = shop.material("Steel sheet", stock=25 * orders // months, deliveries=weekly)
    for booth in booths:
        for old, new in permutations(range(len(_COLOURS)), 2):
            shop.changeover(booth, _COLOURS[old], _COLOURS[new], time=20 if old < new else 45, crew=painters)

    def on(machines: list[str], minutes: float, setup: int) -> list[schedfolio.Option]:
        pace = round(minutes * draw.uniform(0.7, 1.3), 1)
        return [option(m, unit_duration=pace, setup=setup) for m in draw.sample(machines, min(len(machines), 3))]

    names = [
        f"{item}, {size}" + f" {copy}" * (scale > 1) for item in _ITEMS for size in _SIZES for copy in range(scale)
    ]
    for name in names:
        usual: dict[str, Any] = {"pausable": True}
        shop.product(
            name,
            step(
                *on(lasers, 6, 15),
                number=10,
                name="cut",
                transfer_batch=10,
                uses=[{"material": sheet, "amount": 2}],
                **usual,
            ),
            step(*on(brakes, 9, 30), number=20, name="bend", crew=[{"crew": benders}], **usual),
            step(*on(saws, 3, 10), number=30, name="saw tube", after=[], **usual),
            step(*on(cells, 11, 20), number=40, name="weld", after=[2, 3], crew=[{"crew": welders}], **usual),
            step(*on(booths, 4, 0), number=50, name="coat", crew=[{"crew": painters}], **usual),
            step(*((oven, 90) for oven in draw.sample(ovens, min(scale, 3))), number=60, name="cure"),
            step(*on([benches], 7, 0), number=70, name="assemble", **usual),
            family=draw.choice(_COLOURS),
        )
    for number in range(orders):
        workday = draw.randint(1, 14 * months)
        due = _MONDAY + timedelta(workday // 5 * 7 + workday % 5)
        shop.job(
            f"WO-{1001 + number}",
            draw.choice(names),
            quantity=5 * draw.randint(2, 9),
            due=due,
            weight=draw.choice((1, 1, 2)),
        )
    return shop.build()
