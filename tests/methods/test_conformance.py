"""Every built-in method passes the suite, with every choice of its options, and wrong methods fail it."""

import math
import threading
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import Phase, given, seed, settings

import schedfolio
from helpers import checked, examples
from schedfolio.plugin import Cut, Feature, ShopSchedule, Strategy
from schedfolio.testing import ConformanceError, check_method, problems, run_method, shops
from schedfolio_formulations.hoist.milp import FEATURES as LINE
from structures import families

METHODS = {method["name"]: method for method in schedfolio.methods()}
LINES = shops(LINE, always=Feature.of("hoist routings makespan"), max_jobs=3, max_steps=4, max_operations=9)
STRUCTURES = {"family": families(), "hoist": LINES}
ONLY_BOUNDS = {"bounds", "prices", "crowds"}
UNPROVING_CUTS = ("cut=path", "cut=prefix")


def spelled(name):
    choices = {
        option: details["choices"] for option, details in METHODS[name]["options"].items() if "choices" in details
    }
    for values in product(*choices.values()):
        yield name + ":" * bool(values) + ",".join(f"{option}={value}" for option, value in zip(choices, values))


@pytest.mark.parametrize("method", [choice for name in METHODS for choice in spelled(name)])
def test_built_in_method_conforms(method):
    name = method.partition(":")[0]
    count = examples(0.3 if ":" in method else 0.75)
    summary = check_method(method, problems=STRUCTURES.get(name.partition("-")[0]), examples=count)
    if name in ONLY_BOUNDS:
        assert summary.proved > 0
    elif METHODS[name]["exact"] and not any(cut in method for cut in UNPROVING_CUTS):
        assert summary.proved == summary.optimal == summary.problems
    else:
        assert summary.scheduled >= 0.85 * summary.problems
        assert summary.optimal >= 0.5 * summary.problems


def _features(name):
    return Feature.of(" ".join(METHODS[name]["features"]))


@settings(max_examples=examples(1.5))
@given(problems() | families() | LINES | problems(_features("benders")) | problems(_features("time-indexed")))
def test_all_exact_methods_agree(problem):
    instance = schedfolio.compile_problem(problem)
    names = [m["name"] for m in schedfolio.methods(problem) if m["applies"] and m["exact"]]
    trials = {name: run_method(name, instance, seconds=30) for name in names}
    for trial in trials.values():
        checked(problem, instance, trial)
    optimum = trials["cpsat"].objective
    assert all(trials.pop(name).claimed <= optimum for name in ONLY_BOUNDS & set(trials))
    assert {name: (t.claimed, t.objective) for name, t in trials.items()} == dict.fromkeys(trials, (optimum, optimum))


class Serial(Strategy):
    """One job after the other, on first options. Right for the features that it declares."""

    name = "serial"
    features = Feature.of("shop routings alternatives makespan cost")
    exact = True

    def run(self, context):
        option = context.instance.op_first_option[:-1]
        end = np.cumsum(context.instance.option_duration[option])
        self.claim(
            context, context.offer(ShopSchedule(option, end - context.instance.option_duration[option], end, end))
        )

    def claim(self, context, objective):
        pass


class FalseBound(Serial):
    def claim(self, context, objective):
        context.offer_bound(objective)


class FalseInfeasible(Serial):
    def run(self, context):
        context.offer_infeasible()


class IgnoresReleases(Serial):
    features = Serial.features | Feature.RELEASES


class InvalidCut(Serial):
    def claim(self, context, objective):
        context.report_cut(Cut({0: 1}, 0))


class Idle(Serial):
    def run(self, context):
        pass


class InvalidPlanCut(Strategy):
    name = "invalid-plan-cut"
    features = Feature.PLAN
    exact = True

    def run(self, context):
        context.report_cut(Cut({(0, 0): 1}, 0))


class Deaf(Serial):
    release = threading.Event()

    def claim(self, context, objective):
        self.release.wait(min(context.seconds_left, 60) if context.seconds_left > 100 else 0)


def test_an_honest_stranger_passes():
    assert check_method(Serial(), examples=20).scheduled == 20


@pytest.mark.parametrize(
    ("method", "complaint"),
    [
        (FalseBound(), "claims a bound of"),
        (FalseInfeasible(), "claims infeasibility"),
        (IgnoresReleases(), "before its release"),
        (Idle(), "offered no schedule and no bound"),
        (InvalidCut(), "removes the feasible choices"),
        (InvalidPlanCut(), "removes the feasible choices"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_suite_catches_a_wrong_method(method, complaint):
    with pytest.raises(ConformanceError, match=complaint):
        check_method(method)


def test_the_suite_catches_a_method_that_does_not_stop():
    try:
        with pytest.raises(ConformanceError, match="told to stop"):
            check_method(Deaf(), examples=3, grace=0.3)
    finally:
        Deaf.release.set()


def test_a_method_that_declines_everything_does_not_pass_by_default():
    class Shy(Serial):
        def declines(self, instance, options):
            return "no"

    with pytest.raises(ConformanceError, match="declined every problem"):
        check_method(Shy(), examples=3)


@given(shops(Feature.of("shop routings blocking tardiness")))
def test_the_strategies_keep_to_their_features(shop):
    instance = schedfolio.compile_problem(shop)
    assert instance.features in Feature.of("shop routings blocking tardiness")
    assert run_method("cpsat", instance).objective < math.inf


def test_the_strategies_draw_every_pair_of_features_that_can_meet():
    drawn = [*(~Feature.of("plan machine_durations ceilings move_costs"))]
    apart = {Feature.HOIST | other for other in Feature.of("ovens overlap routing_graphs")}
    missing = {a | b for a, b in combinations(drawn, 2)} - apart

    @settings(max_examples=200, phases=[Phase.generate])
    @given(shops())
    def note(shop):
        features = schedfolio.compile_problem(shop).features
        missing.difference_update([pair for pair in missing if pair in features])

    for number in range(40):
        if missing:
            seed(number)(note)()
    assert [pair.words() for pair in missing] == []
