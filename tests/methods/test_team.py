"""The copies of the search anneal different stretches of one schedule, and their gains add up."""

from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

import schedfolio
from schedfolio import ShopBuilder, option, shift, step
from schedfolio.plugin import ShopSchedule
from schedfolio_core.shop_search import LocalSearch, Timetable, build
from schedfolio_plugins.engine import team
from schedfolio_plugins.engine.team import Team


def late_plant():
    """Orders keep coming for three weeks, and each is due at once."""
    draw, shop = Random(1), ShopBuilder().minimise(tardiness=1)
    shop.calendar("2026-01-05T06:00", days=90)
    machines = [shop.machine(f"M{number}", shifts=[shift("mon-fri", "06:00", "22:00")]) for number in range(4)]
    for job in range(150):
        first, second = ([option(m, draw.randint(20, 200)) for m in pair] for pair in (machines[:2], machines[2:]))
        product = shop.product(f"P{job}", step(*first), step(*second))
        shop.job(f"J{job}", product, release=job // 10 * 2000, due=job // 10 * 2000, weight=draw.randint(1, 9))
    return schedfolio.compile_problem(shop.build())


class Copies:
    """Their notes arrive at once, and their clock moves only when it is told to."""

    def __init__(self, shop, count):
        self.notes, self.seconds_left = {}, 100.0
        self.teams = [self._team(shop, copy) for copy in range(count)]

    def _team(self, shop, copy):
        table = Timetable(shop.kernel)
        assert build(table, shop.job_release[shop.op_job] + np.arange(shop.op_count) % 7)
        context = SimpleNamespace(instance=shop, copy=copy, tell=lambda note: self.notes.update({copy: note}))
        return Team(context, table, LocalSearch(table, copy), lambda schedule: table.load(*schedule))

    def meet(self, *copies, after=0):
        self.seconds_left -= after
        for copy in copies:
            context = self.teams[copy].context
            context.seconds_left = self.seconds_left
            context.heard = {other: note for other, note in self.notes.items() if other != copy}
            self.teams[copy].meet()

    def anneal(self):
        """What each has gained."""
        before = [member.table.objective for member in self.teams]
        for member in self.teams:
            member.kernel.run(10**6, 1, 1)
        return [old - member.table.objective for old, member in zip(before, self.teams)]

    @property
    def objective(self):
        return self.teams[0].table.objective

    @property
    def dealt(self):
        return self.notes[0].stretches


@pytest.fixture(autouse=True)
def small_shops_in_rounds_of_three_seconds(monkeypatch):
    monkeypatch.setattr(team, "_FEWEST_OPERATIONS", 100)
    monkeypatch.setattr(team, "_ROUND", 0.01)


def test_the_gains_of_three_copies_add_up_and_the_borders_move():
    copies = Copies(late_plant(), 3)
    copies.meet(1, 2, 0, 1, 2)
    before, first_stretches = copies.objective, copies.dealt
    gains = copies.anneal()
    copies.meet(1, 2, 0, 1, 2, after=3)
    assert min(gains) > 0
    assert [member.table.objective for member in copies.teams] == [before - sum(gains)] * 3
    assert copies.teams[0].kernel.best_cost <= before - sum(gains)
    assert copies.dealt.keys() == first_stretches.keys()
    assert copies.dealt != first_stretches


def test_a_copy_that_is_late_is_left_out_until_it_asks_again():
    copies = Copies(late_plant(), 3)
    copies.meet(1, 2, 0, 1, 2)
    before, gains = copies.objective, copies.anneal()
    copies.meet(1, 0, after=3)
    assert copies.objective == before - gains[0]
    copies.meet(0, after=2)
    assert (copies.objective, list(copies.dealt)) == (before - gains[0] - gains[1], [0, 1])
    copies.meet(1, 2)
    copies.meet(1, 0, after=3)
    assert list(copies.dealt) == [0, 1, 2]


def test_the_first_copy_has_the_whole_schedule_again_once_the_other_is_gone():
    copies = Copies(late_plant(), 2)
    copies.meet(1, 0)
    border, leader = copies.dealt[1][0], copies.teams[0]
    start = ShopSchedule(*leader.table.schedule()).start
    for seconds, moves_beyond in ((0, False), (5, True)):
        copies.meet(0, after=seconds)
        copies.anneal()
        assert (ShopSchedule(*leader.table.schedule()).start != start)[start > border].any() == moves_beyond


def test_changes_that_clash_are_dropped_if_they_would_cost():
    copies = Copies(late_plant(), 2)
    copies.meet(1, 0, 1)
    copies.teams[1].kernel.resume()  # so it changes the other's stretch too
    copies.anneal()
    copies.teams[1].kernel.run(10**6, 1e9, 1)
    own = copies.objective
    copies.meet(1, 0, after=3)
    assert copies.objective == own
