"""A shop as a flow line, if nearly all its work passes the same work centres in the same order.

Machines that stand in for each other are one stage of several units. A job that skips a stage passes it in no time,
and a step that goes back adds its work to the job's first visit. Of what has begun, only the work that is left
counts, from `now` on.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from schedfolio.plugin import NONE, Feature, Ints, ShopInstance
from schedfolio_formulations.general.rough_cut import work_centres
from schedfolio_formulations.general.windows import over_options
from schedfolio_plugins.engine.dates import has_begun, now_of

_LEAST_VISITED = 0.6  # of the stages
_MOST_ODD = 0.1  # of the operations that go back, and of the jobs that follow another
_ODD_AT_HALF_APTNESS = 0.03


@dataclass(frozen=True)
class Line:
    op: Ints  # by job and stage, or `NONE`
    duration: Ints  # likewise
    units: Ints  # by stage
    stage: Ints  # by operation
    has_begun: NDArray[np.bool_]  # likewise
    quickest: Ints  # option, likewise
    aptness: float  # from 0 to 1: how little has been bent to make it a line

    def by_stage(self, of_ops: Ints, missing: int = 0) -> Ints:
        return np.where(self.op == NONE, missing, of_ops[self.op])

    def ahead(self, of_ops: Ints, missing: int = 0) -> Ints:
        """As `by_stage`, but what has begun is missing too."""
        return self.by_stage(np.where(self.has_begun, missing, of_ops), missing)

    def carried(self, of_ops: Ints, before: int) -> Ints:
        """As `by_stage`, but a stage that is skipped has the value of the step before, if there is one."""
        latest = np.maximum.accumulate(self.op, axis=1)
        return np.where(latest == NONE, before, of_ops[latest])

    def schedule(self, shop: ShopInstance, start: Ints) -> tuple[Ints, Ints]:
        """Options, which are left open where there is a choice, and starts, for starts by job and stage."""
        ops = np.arange(shop.op_count)
        in_line = np.maximum.accumulate(np.where(self.op[shop.op_job, self.stage] == ops, ops, 0))
        work = np.cumsum(shop.option_duration[self.quickest]) - shop.option_duration[self.quickest]
        option = np.where(np.diff(shop.op_first_option) > 1, NONE, self.quickest)
        return option, start[shop.op_job, self.stage][in_line] + work - work[in_line]


@lru_cache(maxsize=1)
def as_line(shop: ShopInstance) -> Line | None:
    if shop.features & Feature.of("hoist ovens lots routing_graphs") or shop.span * shop.op_count >= 2**53:
        return None
    if len(shop.after) > _MOST_ODD * shop.job_count:
        return None
    quickest = np.lexsort((shop.option_duration, shop.option_op))[shop.op_first_option[:-1]]
    centres = work_centres(shop)
    used, centre = np.unique(centres[shop.option_machine[quickest]], return_inverse=True)
    ops, job, stages = np.arange(shop.op_count), shop.op_job, len(used)
    if shop.op_count < _LEAST_VISITED * stages * shop.job_count or (stages == 1 and len(shop.option_op) > len(ops)):
        return None
    progress = (ops - shop.job_first_op[job] + 0.5) / np.diff(shop.job_first_op)[job]
    route = np.argsort(np.bincount(centre, progress) / np.bincount(centre), kind="stable")
    stage = np.argsort(route)[centre]
    goes_on = np.diff(np.maximum.accumulate(job * stages + stage), prepend=-1) > 0
    units = _units(shop, centres)[used[route]]
    if (~goes_on).mean() > _MOST_ODD or units.max() >= shop.job_count:
        return None
    op, duration = np.full((shop.job_count, stages), NONE), np.zeros((shop.job_count, stages), np.int64)
    op[job[goes_on], stage[goes_on]] = ops[goes_on]
    begun, work = has_begun(shop), shop.option_duration[quickest]
    end = np.where(shop.op_pinned_end != NONE, shop.op_pinned_end, shop.op_pinned_start + work)
    np.add.at(duration, (job, stage), np.where(begun, np.maximum(end - now_of(shop), 0), work))
    odd = (op == NONE).mean() + (~goes_on).mean()
    return Line(op, duration, units, stage, begun, quickest, 1 / (1 + (odd / _ODD_AT_HALF_APTNESS) ** 2))


def _units(shop: ShopInstance, centres: Ints) -> Ints:
    """By centre. A machine that few operations can use counts for little."""
    shortest = over_options(shop, np.minimum, shop.option_duration) + 1
    share = shortest[shop.option_op] / np.diff(shop.op_first_option)[shop.option_op]
    load = np.bincount(shop.option_machine, share, shop.machine_count)
    busiest = np.full(centres.max() + 1, 1e-9)
    np.maximum.at(busiest, centres, load / shop.machine_units)
    return np.rint(np.bincount(centres, load) / busiest).clip(1).astype(np.int64)
