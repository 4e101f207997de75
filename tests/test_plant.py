"""The rules of a real plant: one small problem for each, whose optimum can be worked out by hand."""

from dataclasses import replace
from decimal import Decimal

import pytest

import schedfolio
from helpers import proved, proved_ranks, reached, solved
from schedfolio import InputError, ShopBuilder, option, shift, step

CASES = {}


def case(optimum):
    def add(describe):
        describe(shop := ShopBuilder(describe.__name__))
        CASES[describe.__name__] = shop.build(), optimum

    return add


@case(5 + 500 * 2)
def quantity(shop):
    shop.job("A", shop.product("P", step(option(shop.machine("M"), unit_duration=2, setup=5))), quantity=500)


@case(30 + 30 + 10)
def lots(shop):
    route = (step(option(shop.machine(name), unit_duration=1)) for name in "ab")
    shop.job("A", shop.product("P", *route), quantity=40, lot_size=30)


@case(7 + 2)
def assembly(shop):
    a, b, c = map(shop.machine, "abc")
    shop.job("A", shop.product("P", (a, 7), step((b, 5), after=[]), step((c, 2), after=[1, 2])))


@case(40 + 4)
def overlap(shop):
    first = step(option(shop.machine("a"), unit_duration=2), transfer_batch=4)
    shop.job("A", shop.product("P", first, step(option(shop.machine("b"), unit_duration=1))), quantity=20)


@case(12)
def skills(shop):
    booth, anyone = shop.machine("booth", units=3), [shop.crew("welder", 1), shop.crew("helper", 1)]
    part = shop.product("P", step((booth, 6), crew=[{"crew": anyone}]))
    for name in "ABC":
        shop.job(name, part)


@case(24 + 9 + 2)
def duty(shop):
    shop.calendar("2027-03-01T00:00", "hour", days=5)
    crew = shop.crew("operator", 1, shifts=[shift("mon-fri", "09:00", "13:00")])
    shop.job("A", shop.product("P", step((shop.machine("M"), 6), pausable=True, crew=[{"crew": crew}])))


@case(2 * (2 + 3))
def tools(shop):
    pour = step((shop.machine("a"), 2), crew=[{"crew": shop.crew("mould", 1), "through": 2}])
    part = shop.product("P", pour, (shop.machine("b"), 3))
    shop.job("A", part), shop.job("B", part)


@case(10 + 2 + 1 + 1)
def changeover_rules(shop):
    mixer, setter = shop.machine("M", initial_family="dark"), shop.crew("setter", 1, downtime=[(0, 10)])
    for family in ("pale", "mid"):
        shop.job(family, shop.product(family, (mixer, 1)))
    shop.changeover(mixer, "dark", "pale", forbidden=True).changeover(mixer, "dark", "mid", time=2, crew=setter)


@case(8 + 3)
def ovens(shop):
    oven = shop.machine("oven", max_load=10)
    for name, hours in (("A", 8), ("B", 6), ("C", 3)):
        shop.job(name, shop.product(name, (oven, hours), family="steel"), quantity=5)


@case(20 + 1)
def materials(shop):
    bar = shop.material("bar", stock=4, deliveries=[(20, 2)])
    part = shop.product("P", step((shop.machine("M"), 1), uses=[{"material": bar}]))
    shop.job("A", part, quantity=3), shop.job("B", part, quantity=3)


@case(4)
def optional_jobs(shop):
    part = shop.minimise(tardiness=1, rejection=1).product("P", (shop.machine("M"), 5))
    shop.job("A", part, due=5, reject_cost=9), shop.job("B", part, due=5, reject_cost=4)


@case(2 * 4)
def resolution(shop):
    shop.resolution(4).job(
        "A", shop.product("P", step(option(shop.machine("M"), unit_duration=0.1, setup=1))), quantity=7
    )


@case(6)
def max_tardiness(shop):
    part = shop.minimise(max_tardiness=1).product("P", (shop.machine("M"), 3))
    shop.job("A", part, due=0), shop.job("B", part, due=0, weight=2)


@pytest.mark.parametrize("name", CASES)
def test_each_rule_is_proved_searched_saved_and_drawn(name, tmp_path):
    shop, optimum = CASES[name]
    assert proved(shop) == reached(shop, "search", Decimal(optimum)) == optimum
    result = solved(shop)
    assert (result.status, result.objective) == ("optimal", optimum)
    for extension in ("json", "csv", "xlsx"):
        schedfolio.write(result, path := tmp_path / f"r.{extension}")
        assert schedfolio.read_result(path, shop).objective == optimum
    for extension in ("html", "svg"):
        schedfolio.write(result, tmp_path / f"r.{extension}")
    assert solved(shop, start=result, now=1).objective == optimum


@pytest.mark.parametrize(
    ("name", "rule"),
    [("overlap", "overlap"), ("assembly", "moving"), ("tools", "crew"), ("skills", "crew"), ("materials", "material")],
)
def test_the_checker_refuses_the_last_operation_any_earlier(name, rule):
    shop, rows = CASES[name][0], list(solved(CASES[name][0]).rows)
    last = max(rows, key=lambda row: row.end if name != "tools" else row.start * (row.step == 1))
    rows[rows.index(last)] = last._replace(start=last.start - 1, end=last.end - 1, leave=last.leave - 1)
    assert rule in {violation.rule for violation in schedfolio.check(shop, rows).violations}


def test_a_later_rank_decides_only_among_the_best_by_the_first():
    shop = ShopBuilder().minimise(tardiness=1).then_minimise(cost=1)
    part = shop.product("P", step(*(option(shop.machine(f"M{d}"), d, cost=10 - d) for d in (1, 2, 3))))
    shop.job("A", part, due=2)
    assert proved_ranks(shop.build()) == (0, 8)


def test_quantities_alone_switch_no_method_off():
    shop = CASES["quantity"][0]
    plain = shop.replace(jobs=[replace(shop.jobs[0], quantity=1)])
    assert schedfolio.compile_problem(shop).features == schedfolio.compile_problem(plain).features


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("ovens", {"quantity": 11}, "lot_size"),
        ("materials", {"quantity": 30}, "bar"),
        ("lots", {"quantity": 10**12, "lot_size": 1}, "operations"),
        ("skills", {"after": ["A"]}, "cycle|itself"),
        ("skills", {"reject_cost": 1}, "rejection"),
    ],
)
def test_what_can_never_work_is_refused_with_its_cause(name, changes, message):
    data = schedfolio.to_data(CASES[name][0])
    data["jobs"][0] |= changes
    with pytest.raises(InputError, match=message):
        schedfolio.compile_problem(schedfolio.from_data(data))
