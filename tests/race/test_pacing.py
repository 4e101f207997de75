"""Where checking is dear, schedules wait for it; but never one that decides anything."""

import math
import time
from types import SimpleNamespace

import pytest

from schedfolio.plugin.models import Incumbent
from schedfolio.race.board import Record
from schedfolio.race.messages import Claimed, Found
from schedfolio.race.pacing import Timed

HOUR = 3600
SEARCH, OTHER = (Record(name, exact=False, trusted=True) for name in ("search", "other"))
FIRST_COPY, SECOND_COPY, RIVAL = (SimpleNamespace(record=record) for record in (SEARCH, SEARCH, OTHER))


class Board:
    """It has just taken an hour to check a schedule of 100."""

    checking_seconds = last_check_seconds = HOUR
    best, claimed = Incumbent("checked", 100), 0

    def __init__(self):
        self.checked_at = time.monotonic()

    def bound(self):
        return self.claimed

    def post(self, findings):
        posted = []
        for _, message in findings:
            posted.append(message)
            if isinstance(message, Claimed):
                self.claimed = message.bound
            else:
                self.best, self.checked_at = Incumbent(*message), time.monotonic()
        return posted


@pytest.fixture
def board():
    return Board()


@pytest.fixture
def pacing(board):
    pacing = Timed([], board, math.inf)
    found = [(FIRST_COPY, Found("a", 90)), (SECOND_COPY, Found("b", 80)), (RIVAL, Found("c", 95))]
    assert board.post(pacing.admit(found)) == []
    return pacing


def test_only_its_own_copies_hear_of_an_unchecked_schedule(pacing):
    assert pacing.best_for(SEARCH) == ("b", 80)
    assert pacing.best_for(OTHER) == ("c", 95)
    assert pacing.best_for(Record("prover", exact=True, trusted=True)) == ("checked", 100)
    assert [pacing.leads(Found("d", objective)) for objective in (79, 80)] == [True, False]


def test_the_best_is_checked_first_when_there_is_time(board, pacing):
    board.checked_at -= 20 * HOUR
    assert board.post(pacing.admit([])) == [Found("b", 80)]


def test_a_great_improvement_waits_less(board, pacing):
    board.checked_at -= 3 * HOUR
    assert board.post(pacing.admit([])) == []
    assert board.post(pacing.admit([(RIVAL, Found("d", 10))])) == [Found("d", 10)]


def test_nothing_waits_while_checking_has_cost_little(board, pacing):
    board.checking_seconds = 0.01
    assert board.post(pacing.admit([])) == [Found("b", 80), Found("c", 95)]


def test_the_best_of_each_method_is_checked_at_the_end(board, pacing):
    assert board.post(pacing.admit([], last_call=True)) == [Found("b", 80), Found("c", 95)]


@pytest.mark.parametrize(("bound", "checked"), [(79, []), (80, ["b"]), (90, ["b"]), (math.inf, ["b", "c"])])
def test_a_schedule_that_meets_or_refutes_a_claim_never_waits(board, pacing, bound, checked):
    claim, *found = board.post(pacing.admit([(RIVAL, Claimed(bound))]))
    assert (claim, [message.schedule for message in found]) == (Claimed(bound), checked)


def test_the_first_schedule_never_waits(board, pacing):
    board.best = None
    assert board.post(pacing.admit([])) == [Found("b", 80)]


def test_no_check_begins_that_would_delay_the_last_one(board):
    board.checked_at -= 100 * HOUR
    pacing = Timed([], board, ends=0)
    assert board.post(pacing.admit([(RIVAL, Found("c", 95))])) == []
    assert board.post(pacing.admit([], last_call=True)) == [Found("c", 95)]
