"""The monolithic MILP of Harjunkoski and Grossmann, equations 31 to 41. A single stage is its simplest case."""

import numpy as np

from schedfolio.plugin import MilpModel, ShopInstance, ShopSchedule
from schedfolio_formulations.assignment.master import Master, timed
from schedfolio_formulations.linear import Values


def monolith(shop: ShopInstance) -> MilpModel:
    master = Master(shop)
    linear, window, op, duration = master.linear, master.window, shop.option_op, shop.option_duration
    earliest_end = window.earliest_start + window.shortest
    end = linear.variables(shop.op_count, earliest_end, window.latest_end)
    every = np.arange(shop.op_count)
    later = np.setdiff1d(every, shop.job_first_op)
    release = np.zeros(shop.op_count)
    release[shop.job_first_op[:-1]] = shop.job_release
    linear.sums(
        shop.op_count, (every, end, 1), (later, end[later - 1], -1), (op, master.chosen, -duration), lower=release
    )

    pairs = np.hstack([options[np.array(np.triu_indices(len(options), 1))] for options in master.on_machine])
    one, other = pairs[:, shop.op_job[op[pairs[0]]] != shop.op_job[op[pairs[1]]]]
    keys, pair_of = np.unique(op[one] * shop.op_count + op[other], return_inverse=True)
    one_first = linear.binaries(len(keys))[pair_of]
    for first, second, sign in ((one, other, 1), (other, one, -1)):
        # end[second] ≥ end[first] + duration, unless the order is the other way or either is on another machine
        big = np.maximum(window.latest_end[op[first]] + duration[second] - earliest_end[op[second]], 0)
        terms = (end[op[second]], 1), (end[op[first]], -1), (one_first, -sign * big), (first, -big), (second, -big)
        linear.rows(*terms, lower=duration[second] - big * (2 + (sign > 0)))

    def decode(values: Values) -> ShopSchedule | None:
        schedule, evaluation = timed(shop, master.options_in(values), values[end])
        return None if evaluation.breach else schedule

    return linear.model(decode, mip_feasibility_tolerance=1e-7)
