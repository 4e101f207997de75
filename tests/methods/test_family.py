import json
import zipfile
from dataclasses import replace
from decimal import Decimal
from itertools import permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import EXAMPLES, command, examples, paper, proved, reached
from schedfolio import InputError, Policy, ShopBuilder, option, step
from schedfolio.plugin.family import FamilyProblem
from schedfolio_core.family import FamilyTable
from structures import families

EXACT = ["family-dp", "family-milp:model=1", "family-milp:model=2", "family-milp:model=3", "cpsat"]


def brute_force(shop, done=None, last=None, now=0):
    """Every interleaving, with every whole duration and every duration that ends on a whole time."""
    options = {item.name: item.steps[0].options[0] for item in shop.products}
    change = {(row.from_, row.to): row for row in shop.changeovers}
    left = {name: [job for job in shop.jobs if job.product == name][(done or {}).get(name, 0) :] for name in options}

    def cost(sequence):
        by_time, previous, queues = {now: 0}, last, {name: iter(jobs) for name, jobs in left.items()}
        for name in sequence:
            job, speeds, row, later = next(queues[name]), options[name], change.get((previous, name)), {}
            for (time, spent), duration in product(
                by_time.items(), range(int(speeds.shortest), int(speeds.duration) + 1)
            ):
                start = time + (row.time if row else 0)
                for end in {start + duration, max(Decimal(int(start + duration)), start + speeds.shortest)}:
                    total = spent + (row.cost if row else 0) + speeds.speedup_cost * (speeds.duration - end + start)
                    total += job.weight * max(end - job.due, 0)
                    later[end] = min(later.get(end, total), total)
            by_time, previous = later, name
        return min(by_time.values())

    return min(map(cost, set(permutations([name for name, jobs in left.items() for _ in jobs]))))


@pytest.mark.parametrize("method", EXACT)
def test_every_exact_method_proves_the_paper_s_example(method):
    assert proved(paper("family-7"), method) == Decimal("11.75")


def test_the_search_finds_the_paper_s_optimum():
    assert reached(paper("family-7"), "family-search", Decimal("11.75")) == Decimal("11.75")


@settings(max_examples=examples(0.5))
@given(families(max_total=5))
def test_the_dp_the_three_milps_and_cpsat_agree_with_brute_force(shop):
    assert {method: proved(shop, method) for method in EXACT} == dict.fromkeys(EXACT, brute_force(shop))


@settings(max_examples=examples(3))
@given(families(), st.data())
def test_the_policy_equals_a_fresh_solve_from_any_state_and_time(shop, data):
    policy = Policy.build(shop)
    done = {name: data.draw(st.integers(0, size)) for name, size in policy.families.items()}
    last, now = data.draw(st.sampled_from([None, *done])), Decimal(data.draw(st.integers(0, 4000))) / 100
    decision = policy.decide(done, last, now)
    assert decision.cost_to_go == brute_force(shop, done, last, now)
    if decision.family:
        job = next(job for job in shop.jobs if job.name == decision.job)
        speeds = next(item for item in shop.products if item.name == decision.family).steps[0].options[0]
        end = decision.start + decision.duration
        spent = sum(row.cost for row in shop.changeovers if (row.from_, row.to) == (last, decision.family))
        spent += speeds.speedup_cost * (speeds.duration - decision.duration) + job.weight * max(end - job.due, 0)
        onward = policy.decide(done | {decision.family: done[decision.family] + 1}, decision.family, end)
        assert decision.cost_to_go == spent + onward.cost_to_go


@given(families(max_jobs=5, max_families=4, max_total=16))
def test_pruning_loses_nothing(shop):
    assert proved(shop, "family-dp") == Policy.build(shop).decide().cost_to_go


def test_the_table_does_not_grow_with_the_fineness_of_the_ticks():
    def pieces(on_grid):
        table = FamilyTable(FamilyProblem.of(schedfolio.compile_problem(paper("family-7"), on_grid)).kernel)
        assert table.advance(10**9)
        return table.pieces

    assert pieces([Decimal("1e-3")]) == pieces([Decimal("1e-9")])


def unchained(weights):
    shop = ShopBuilder().minimise(tardiness=1, cost=1)
    product_ = shop.product("F", step(option(shop.machine("M"), 4, min_duration=2, speedup_cost=2)))
    for due, weight in zip((9, 3, 5), weights):
        shop.job(f"due {due}", product_, due=due, weight=weight)
    return shop.build()


def test_an_order_is_recognised_without_after_only_where_it_is_safe():
    assert proved(unchained((1, 3, 2)), "family-dp") == proved(unchained((1, 3, 2)))
    row = next(row for row in schedfolio.methods(unchained((9, 1, 2))) if row["name"] == "family-dp")
    assert not row["applies"]
    assert "no fixed order" in row["reason"]


def test_the_dp_steps_aside_above_the_memory_limit():
    shop = ShopBuilder().minimise(tardiness=1)
    machine = shop.machine("M")
    for family in range(10):
        shop.jobs_due(shop.product(f"F{family}", (machine, 3 + family)), 20, range(20))
    with pytest.raises(InputError, match="family-dp does not apply: it would need about"):
        schedfolio.solve(shop.build(), methods=["family-dp"])
    with pytest.raises(InputError, match="would need about"):
        Policy.build(shop.build())


def test_generalised_due_dates_are_taken_in_order():
    shop = ShopBuilder()
    shop.jobs_due(shop.product("F", (shop.machine("M"), 1)), 3, [30, 10, 20], [3, 1, 2])
    assert [(job.due, job.weight, job.after) for job in shop.build().jobs] == [
        (10, 1, ()),
        (20, 2, ("F-1",)),
        (30, 3, ("F-2",)),
    ]
    with pytest.raises(InputError, match="2 jobs need as many due dates"):
        shop.jobs_due("F", 2, [1])


def test_the_policy_commands(tmp_path):
    saved = tmp_path / "line.policy"
    assert "11.75" in command("policy", "build", EXAMPLES / "papers/family-7.json", "-o", saved).stdout
    answer = command("policy", "ask", saved, "--done", "F2=2", "--last", "F2", "--now", "12", "--json")
    assert json.loads(answer.stdout) == {
        "family": "F1",
        "job": "F1-1",
        "start": 12.5,
        "duration": pytest.approx(6, abs=2),
        "cost_to_go": 11.75,
    }
    refused = command("policy", "ask", saved, "--done", "F3=1")
    assert (refused.returncode, "unknown family 'F3'" in refused.stderr) == (2, True)


@pytest.mark.parametrize(
    ("state", "message"),
    [({"done": {"F1": 5}}, "has 4 jobs"), ({"now": -1}, "not be negative"), ({"now": "1e-9"}, "finer than")],
)
def test_the_policy_refuses_a_state_that_cannot_be(state, message):
    with pytest.raises(InputError, match=message):
        Policy.build(paper("family-7")).decide(**state)


def test_a_damaged_or_newer_policy_is_refused(tmp_path):
    Policy.build(paper("family-7")).save(path := tmp_path / "p")
    (cut := tmp_path / "cut").write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="not a policy file, or is damaged"):
        Policy.load(cut)
    with zipfile.ZipFile(newer := tmp_path / "newer", "w") as archive:
        archive.writestr("policy.json", '{"version": 2}')
    with pytest.raises(InputError, match="reads format version 1, not 2"):
        Policy.load(newer)


def test_a_policy_needs_the_structure():
    shop = paper("family-7")
    with pytest.raises(InputError, match="the problem has releases"):
        Policy.build(replace(shop, jobs=(replace(shop.jobs[0], release=1), *shop.jobs[1:])))
