"""Which features an instance uses."""

from collections.abc import Sequence

import numpy as np

from schedfolio.instance.arrays import NONE, ShopInstance
from schedfolio.instance.features import Feature
from schedfolio.model.parts import Objective


def features_of(shop: ShopInstance, ranks: Sequence[Objective]) -> Feature:
    pinned = np.maximum.reduce([shop.op_pinned_start, shop.op_pinned_end, shop.op_pinned_leave])
    lots = len(shop.lot_first_op) - 1
    chained = len(shop.link_back) == shop.op_count - lots and (shop.link_back == 1).all()
    changing = shop.machine_table[shop.option_machine] != NONE
    used = {
        Feature.ROUTINGS: shop.op_count > lots,
        Feature.ALTERNATIVES: len(shop.option_machine) > shop.op_count,
        Feature.RELEASES: shop.job_release.any(),
        Feature.DEADLINES: (shop.job_deadline != NONE).any(),
        Feature.AFTER: len(shop.after),
        Feature.POOLS: (shop.machine_units[shop.option_machine] > 1).any(),
        Feature.SETUPS: shop.option_setup.any() or shop.option_cleanup.any(),
        Feature.TRANSFERS: shop.op_max_transfer.any(),
        Feature.BLOCKING: shop.op_blocking.any(),
        Feature.WAIT_LIMITS: (shop.op_max_wait != NONE).any(),
        Feature.SPEEDUP: (shop.option_min_duration < shop.option_duration).any(),
        Feature.ZERO_DURATIONS: (shop.option_min_duration == 0).any(),
        Feature.CHANGEOVERS: len(shop.changeover_time),
        Feature.DOWNTIME: shop.machine_first_break[-1],
        Feature.PAUSING: shop.op_pausable.any(),
        Feature.CREWS: len(shop.use_crew),
        Feature.FORBIDDEN_PATHS: len(shop.forbidden_paths),
        Feature.PINS: shop.op_not_before.any() or (pinned != NONE).any(),
        Feature.COST: shop.option_cost.any() or shop.option_speedup_rate.any() or shop.changeover_cost.any(),
        Feature.FIXED_COSTS: shop.machine_fixed_cost.any(),
        Feature.MAKESPAN: shop.makespan_rate,
        Feature.TARDINESS: shop.job_tardiness_rate.any(),
        Feature.EARLINESS: shop.job_earliness_rate.any(),
        Feature.LATE_JOBS: shop.job_late_cost.any(),
        Feature.FLOW_TIME: shop.job_flow_rate.any(),
        Feature.LOTS: lots > shop.job_count,
        Feature.ROUTING_GRAPHS: not chained,
        Feature.OVERLAP: (shop.option_rest != NONE).any(),
        Feature.MODES: (shop.option_number != NONE).any() or shop.option_first_use[-1] > shop.op_first_use[-1],
        Feature.DUTY: len(shop.level_begin) or len(shop.break_begin) > shop.machine_first_break[-1],
        Feature.TOOLS: (shop.use_through != NONE).any(),
        Feature.STEP_FAMILIES: (shop.op_family != shop.job_family[shop.op_job])[shop.option_op[changing]].any(),
        Feature.CHANGEOVER_RULES: len(shop.changeover_worked) or (shop.machine_initial_family != NONE).any(),
        Feature.OVENS: (shop.option_unit != NONE).any(),
        Feature.MATERIALS: len(shop.flow_material),
        Feature.OPTIONAL_JOBS: (shop.job_reject_cost != NONE).any(),
        Feature.MAX_TARDINESS: shop.job_max_tardiness_rate.any(),
        Feature.CHANGEOVER_TIME: shop.changeover_time.any() and any(rank.changeover_time for rank in ranks),
        Feature.RANKS: len(shop.ranks) > 1,
        Feature.MOVE_COSTS: shop.planned_cost.any(),
        Feature.CEILINGS: shop.ceilings,
    }
    features = shop.features
    for feature, present in used.items():
        if present:
            features |= feature
    return features
