"""The assignment part of Harjunkoski and Grossmann's model, and the load rows that tighten it."""

import numpy as np

from schedfolio.plugin import Cut, Feature, Ints, ShopInstance, ShopSchedule
from schedfolio_core.sequences import Evaluation
from schedfolio_formulations.general.windows import windows
from schedfolio_formulations.linear import Linear, Values

FEATURES = Feature.of("shop routings alternatives releases deadlines forbidden_paths cost fixed_costs")


def timed(shop: ShopInstance, option: Ints, starts: Values | Ints) -> tuple[ShopSchedule, Evaluation]:
    """Takes only the order from `starts`, and times it again in integers."""
    evaluation = Evaluation(shop.kernel, option, np.argsort(starts, kind="stable"))
    return ShopSchedule(option, evaluation.heads, evaluation.ends, evaluation.ends), evaluation


class Master:
    """Equations 53 to 60. Variable `option` is 1 if that option is chosen."""

    def __init__(self, shop: ShopInstance) -> None:
        self.shop, self.window, self.linear = shop, windows(shop), Linear()
        op, duration, linear = shop.option_op, shop.option_duration, self.linear
        self.head, self.due = self.window.earliest_start[op], self.window.latest_end[op]
        self.fits = self.head + duration <= self.due
        self.chosen = linear.variables(len(op), 0, self.fits, shop.option_cost, integer=True)
        self.used = linear.variables(shop.machine_count, shop.machine_fixed_cost == 0, 1, shop.machine_fixed_cost, True)
        self.on_machine = [np.flatnonzero((shop.option_machine == m) & self.fits) for m in range(shop.machine_count)]
        self._loads_added: set[tuple[int, int, int]] = set()
        linear.sums(shop.op_count, (op, self.chosen, 1), lower=1, upper=1)
        paying = np.flatnonzero(shop.machine_fixed_cost[shop.option_machine])
        linear.rows((paying, 1), (self.used[shop.option_machine[paying]], -1), upper=0)
        room = self.window.latest_end[shop.job_last_op] - shop.job_release
        linear.sums(shop.job_count, (shop.op_job[op], self.chosen, duration), upper=room)
        self._forbid_paths()
        for machine, options in enumerate(self.on_machine):
            if len(options):
                self._add_load(machine, self.head[options].min(), self.due[options].max())

    def _forbid_paths(self) -> None:
        shop = self.shop
        forbidden = set(map(tuple, shop.forbidden_paths.tolist()))
        for option, op in enumerate(shop.option_op) if forbidden else ():
            if op != shop.job_last_op[shop.op_job[op]]:
                here = shop.option_machine[option]
                if barred := [
                    other for other in shop.options(op + 1) if (here, shop.option_machine[other]) in forbidden
                ]:
                    self.linear.row(([option, *barred], 1), upper=1)

    def _overlap(self, options: Ints, begin: Ints | int, end: Ints | int) -> Ints:
        """The time that each option must spend within a window, however early or late it runs."""
        duration = self.shop.option_duration[options]
        left, right = self.head[options] + duration - begin, end - (self.due[options] - duration)
        return np.maximum(np.minimum(np.minimum(duration, end - begin), np.minimum(left, right)), 0)

    def _add_load(self, machine: int, begin: int, end: int) -> None:
        options = self.on_machine[machine]
        self._loads_added.add((machine, begin, end))
        self.linear.row((options, self._overlap(options, begin, end)), (self.used[machine], begin - end), upper=0)

    def add_violated_loads(self, chosen: Values, margin: float = 0, most: int = 3) -> int:
        """For each machine, adds the fullest windows from a head to a tail, if less than `margin` is spare."""
        added = 0
        for machine, options in enumerate(self.on_machine):
            active = options[chosen[options] > 1e-6]
            begins, ends = np.unique(self.head[active]), np.unique(self.due[active])
            excess = np.full((len(begins), len(ends)), -np.inf)
            for row, begin in zip(excess, begins):
                later = ends > begin
                row[later] = self._overlap(active, begin, ends[later, None]) @ chosen[active] - (ends[later] - begin)
            cells = np.argsort(-excess, axis=None)[: np.count_nonzero(excess > 1e-3 - margin)]
            keys = ((machine, int(begins[cell // len(ends)]), int(ends[cell % len(ends)])) for cell in cells)
            for key in [key for key in keys if key not in self._loads_added][:most]:
                self._add_load(*key)
                added += 1
        return added

    def add_cut(self, cut: Cut) -> None:
        self.linear.row((list(cut.weights), list(cut.weights.values())), upper=cut.limit)

    def hint(self, schedule: ShopSchedule) -> list[tuple[Ints, Values]]:
        return [(self.chosen, np.isin(self.chosen, schedule.option).astype(float))]

    def options_in(self, values: Values) -> Ints:
        return np.flatnonzero(values[self.chosen] > 0.5)
