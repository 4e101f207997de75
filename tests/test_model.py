import json
from dataclasses import FrozenInstanceError
from datetime import date
from decimal import Decimal
from functools import reduce
from operator import getitem

import pytest

import schedfolio
from helpers import proved, two_orders
from schedfolio import InputError, PlanBuilder, ShopBuilder, option, shift, step
from schedfolio.base import limits
from schedfolio.plugin import Feature

OPTION = ("products", 0, "steps", 0, "options", 0)
PLAN = {
    "kind": "plan",
    "machines": 2,
    "periods": 3,
    "period_length": 40,
    "jobs": [{"name": "A", "duration": 25, "due": 2}],
}


def changed(place, value, data=None):
    data = json.loads(json.dumps(data or two_orders()))
    reduce(getitem, place[:-1], data)[place[-1]] = value
    return data


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((*OPTION, "machine"), "sow", "options[0].machine: unknown machine 'sow'; did you mean 'saw'?"),
        ((*OPTION, "durration"), 3, "options[0].durration: unknown key 'durration'; did you mean 'duration'?"),
        ((*OPTION, "min_duration"), 4, "options[0].min_duration: min_duration 4 is above duration 3"),
        ((*OPTION, "duration"), float("nan"), "options[0].duration: must be a finite number"),
        ((*OPTION, "duration"), -1, "options[0].duration: must not be negative"),
        ((*OPTION, "duration"), True, "options[0].duration: must be a number, not True"),
        ((*OPTION, "duration"), 1e300, "ticks would overflow"),
        ((*OPTION, "units"), 2, "needs 2 units, but machine 'saw' has 1"),
        ((*OPTION[:-2], "max_transfer"), -1, "max_transfer: must not be negative"),
        ((*OPTION[:-2], "crew"), [{"crew": "x"}], "crew[0].crew: unknown crew 'x'"),
        (OPTION[:-1], [], "steps[0].options: a step needs at least one option"),
        (("machines", 1, "name"), "saw", "machines[1].name: duplicate machine name 'saw'"),
        (("machines", 1, "units"), 1.5, "machines[1].units: must be a whole number"),
        (("machines", 0, "downtime"), [[5, 5]], "machines[0].downtime[0]: downtime must end after it begins"),
        (("machines", 0, "shifts"), [{"days": "mon", "start": "6:00", "end": "7:00"}], "shifts need a calendar"),
        (("jobs", 1, "name"), "A", "jobs[1].name: duplicate job name 'A'"),
        (("jobs", 0, "after"), ["A"], "jobs[0].after: a cycle in `after`: A → A"),
        (("jobs", 0, "after"), ["C"], "jobs[0].after: unknown job 'C'"),
        (("jobs", 0, "due"), "2027-03-01", "jobs[0].due: 2027-03-01 is a date, but the problem has no calendar"),
        (("jobs",), {}, "jobs: must be a list"),
        (("objective",), {"tardyness": 1}, "did you mean 'tardiness'?"),
        (("changeovers",), [{"machine": "oven", "from": "door", "to": "door"}], "one-unit machines only"),
        (("changeovers",), [{"machine": "saw", "from": "dor", "to": "door"}], "changeovers[0].from: unknown family"),
        (("hoist",), {"travel_time": 1}, "machines[0].position: machine 'saw' needs a position"),
        (("hoist",), {"travel": 1}, "hoist.travel: unknown key 'travel'; did you mean 'travel_time'?"),
        (("pins",), [{"job": "A", "step": 3}], "pins[0].step: job 'A' has 2 steps"),
        (("pins",), [{"job": "A", "step": 1, "machine": "oven"}], "runs on saw, not on 'oven'"),
        (("version",), 2, "version: this release reads format version 1, not 2"),
        (("kind",), "flow", 'kind: must be "shop" or "plan"'),
    ],
)
def test_bad_input_names_the_place_and_the_cause(place, value, message):
    with pytest.raises(InputError) as error:
        schedfolio.from_data(changed(place, value))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("duration", None, "duration: is missing"),
        ("durations", [1, 2], "not both"),
        ("release", 0, "from 1 to"),
        ("due", 1.5, "whole number"),
    ],
)
def test_bad_plans(key, value, message):
    with pytest.raises(InputError, match=message):
        schedfolio.from_data(changed(("jobs", 0, key), value, PLAN))


def test_decimals_scale_exactly():
    shop = schedfolio.compile_problem(schedfolio.from_data(changed((*OPTION, "duration"), 0.1)))
    assert (shop.ticks_per_unit, shop.option_duration.tolist()) == (10, [1, 55, 1, 55])
    assert shop.features == Feature.of("shop routings pools wait_limits cost tardiness")


def test_ticks_and_objectives_that_would_overflow_are_refused():
    with pytest.raises(InputError, match=r"ticks would overflow.*as fine as 0.000000000000001"):
        schedfolio.compile_problem(schedfolio.from_data(changed((*OPTION, "duration"), 1e-15)))
    data = changed((*OPTION, "cost"), 1e15, changed(("jobs", 0, "weight"), 1e-9))
    with pytest.raises(InputError, match="objective would overflow"):
        schedfolio.compile_problem(schedfolio.from_data(data))


def test_too_many_operations_are_refused_before_they_are_built():
    shop = ShopBuilder()
    shop.product("P", *[step((shop.machine("M"), 1))] * 2001)
    for job in range(limits.OPERATIONS // 2000):
        shop.job(f"J{job}", "P")
    with pytest.raises(InputError, match="2,001,000 operations; the limit is 2,000,000"):
        shop.build()


def test_the_builder_makes_what_the_file_does_and_it_is_immutable():
    shop = ShopBuilder("two orders").minimise(tardiness=1, cost=1)
    saw, oven = shop.machine("saw"), shop.machine("oven", units=2)
    door = shop.product("door", step(option(saw, 3, cost=2), max_wait=1), (oven, 5.5))
    shop.job("A", door, due=9)
    shop.job("B", door, due=10, weight=2)
    built = shop.build()
    assert built == schedfolio.from_data(two_orders())
    with pytest.raises(FrozenInstanceError):
        built.jobs[0].due = 1
    with pytest.raises(InputError, match=r"jobs\[2\].dew: unknown key 'dew'; did you mean 'due'"):
        shop.job("C", door, dew=1)


def test_a_plan_job_that_is_too_long_is_infeasible_and_not_bad_input():
    plan = PlanBuilder(machines=1, periods=2, period_length=5)
    plan.job("A", 6, due=1)
    assert schedfolio.solve(plan.build()).status == "infeasible"


@pytest.mark.parametrize("data", [two_orders(jobs=[]), PLAN | {"jobs": []}])
def test_no_jobs_cost_nothing(data):
    result = schedfolio.solve(schedfolio.from_data(data))
    assert (result.status, result.objective, result.rows) == ("optimal", 0, ())


def calendar_shop(unit="hour", **machine):
    shop = ShopBuilder().calendar("2027-03-05T00:00", unit, days=30)  # a Friday
    shop.machine("M", **machine)
    return shop


def test_night_shifts_weekends_and_holidays_close_a_machine():
    shop = calendar_shop(shifts=[shift("mon-fri", "22:00", "06:00")], holidays=[date(2027, 3, 8)]).build()
    assert shop.closed(shop.machines[0])[:2] == [(6, 22), (30, 4 * 24 + 22)]


def test_a_bare_due_date_means_the_end_of_that_day():
    shop = calendar_shop().minimise(tardiness=1)
    shop.job("J", shop.product("P", ("M", 30)), release="2027-03-01", due="2027-03-05")
    assert proved(shop.build()) == 6


def test_work_pauses_over_the_weekend():
    shop = calendar_shop(shifts=[shift("mon-fri", "08:00", "16:00")])
    shop.job("J", shop.product("P", step(("M", Decimal("9.5")), pausable=True)))
    assert proved(shop.build()) == 3 * 24 + Decimal("9.5")


def test_nothing_completes_after_the_calendar_or_before_its_start():
    for job in ({"release": "2027-04-03T23:00"}, {"deadline": "2027-03-01"}):
        shop = calendar_shop()
        shop.job("J", shop.product("P", ("M", 2)), **job)
        assert proved(shop.build()) is None


def test_a_time_that_the_unit_cannot_hold_is_not_rounded():
    with pytest.raises(InputError, match=r"shifts\[0\].start: .* no exact decimal number of hours"):
        calendar_shop(shifts=[shift("mon", "08:20", "16:00")]).build()
