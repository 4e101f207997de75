"""Exact scaling of decimals to integers."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from math import gcd, lcm
from typing import Any

import numpy as np

from schedfolio.base import limits
from schedfolio.base.errors import InputError
from schedfolio.base.exact import plain
from schedfolio.instance.arrays import FOREVER, NONE, Ints
from schedfolio.model.plant import FOREVER as FOREVER_TIME


class Grid:
    """The coarsest grid that holds the number 1 and each of the given values. `what` they are is for errors."""

    def __init__(self, values: Iterable[Decimal | None], what: str = "times") -> None:
        ratios = {value: value.as_integer_ratio() for value in set(values) - {FOREVER_TIME} if value is not None}
        self.what = what
        self.per_unit = lcm(1, *(denominator for _, denominator in ratios.values()))
        self.finest = max(ratios, key=lambda value: ratios[value][1], default=Decimal(1))
        self.of: dict[Decimal | None, int] = {value: n * self.per_unit // d for value, (n, d) in ratios.items()}
        self.require_fit(max(map(abs, self.of.values()), default=0))
        self.of |= {None: NONE, FOREVER_TIME: FOREVER}

    def __call__(self, values: Sequence[Decimal | None]) -> Ints:
        return mapped(values, self.of)

    def require_fit(self, ticks: float) -> None:
        if ticks > limits.TICKS:
            remedy = "round the times, give a `resolution`," if self.what == "times" else f"round the {self.what},"
            raise InputError(
                f"ticks would overflow: {self.what} reach {ticks / self.per_unit:.3g} and are as fine as "
                f"{plain(self.finest)}, which makes {ticks:.3g} ticks where the limit is {limits.TICKS:.3g}; "
                f"{remedy} or use a larger unit"
            )


def mapped(values: Sequence[Any], numbers: Mapping[Any, int]) -> Ints:
    if len(values) > 1 and values[0] is values[-1] and values.count(values[0]) == len(values):  # as most columns are
        return np.full(len(values), numbers[values[0]], np.int64)
    return np.fromiter(map(numbers.__getitem__, values), np.int64, len(values))


class Prices:
    """The coarsest grid that holds every coefficient of the objective, so that bounds round up as far as they can."""

    def __init__(self, columns: dict[str, tuple[Sequence[Decimal], Fraction]]) -> None:
        """Each column is a list of values and the factor that they all take."""
        exact = {
            name: {value: Fraction(value) * factor if factor else Fraction() for value in set(values)}
            for name, (values, factor) in columns.items()
        }
        every = [price for prices in exact.values() for price in prices.values() if price]
        step = Fraction(gcd(*(p.numerator for p in every)) or 1, lcm(1, *(p.denominator for p in every)))
        self.require_fit(float(max(every, default=0) / step))
        self.step = step.as_integer_ratio()
        self.columns: dict[str, Ints] = {}
        for name, (values, _) in columns.items():
            units = {value: int(price / step) for value, price in exact[name].items()}
            self.columns[name] = mapped(values, units)

    @staticmethod
    def require_fit(units: float) -> None:
        if units > limits.OBJECTIVE_UNITS:
            raise InputError(
                f"the objective would overflow: it can reach {units:.3g} times its finest step, where the limit is "
                f"{limits.OBJECTIVE_UNITS:.3g}; round the times, weights and costs to fewer decimal places",
                ("objective",),
            )
