"""Exact scaling of decimals to integers."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from math import gcd, lcm

from schedfolio.base import limits
from schedfolio.base.errors import InputError
from schedfolio.base.exact import plain
from schedfolio.instance.arrays import NONE, Ints, ints


class Ticks:
    """The coarsest grid that holds a whole time unit and each of the given times."""

    def __init__(self, times: Iterable[Decimal | None]) -> None:
        ratios = {time: time.as_integer_ratio() for time in set(times) if time is not None}
        self.per_unit = lcm(1, *(denominator for _, denominator in ratios.values()))
        self.finest = max(ratios, key=lambda time: ratios[time][1], default=Decimal(1))
        self.of: dict[Decimal | None, int] = {time: n * self.per_unit // d for time, (n, d) in ratios.items()}
        self.require_fit(max(map(abs, self.of.values()), default=0))
        self.of[None] = NONE

    def __call__(self, times: Iterable[Decimal | None]) -> Ints:
        return ints([self.of[time] for time in times])

    def require_fit(self, ticks: float) -> None:
        if ticks > limits.TICKS:
            raise InputError(
                f"ticks would overflow: times reach {ticks / self.per_unit:.3g} and are as fine as "
                f"{plain(self.finest)}, which makes {ticks:.3g} ticks where the limit is {limits.TICKS:.3g}; "
                "round the times, or use a larger unit"
            )


class Prices:
    """The coarsest grid that holds every coefficient of the objective, so that bounds round up as far as they can."""

    def __init__(self, columns: dict[str, tuple[Sequence[Decimal], Fraction]]) -> None:
        """Each column is a list of values and the factor that they all take."""
        exact = {
            name: {value: Fraction(value) * factor for value in set(values)}
            for name, (values, factor) in columns.items()
        }
        every = [price for prices in exact.values() for price in prices.values() if price]
        step = Fraction(gcd(*(p.numerator for p in every)) or 1, lcm(1, *(p.denominator for p in every)))
        self.require_fit(float(max(every, default=0) / step))
        self.step = step.as_integer_ratio()
        self.columns: dict[str, Ints] = {}
        for name, (values, _) in columns.items():
            units = {value: int(price / step) for value, price in exact[name].items()}
            self.columns[name] = ints([units[value] for value in values])

    @staticmethod
    def require_fit(units: float) -> None:
        if units > limits.OBJECTIVE_UNITS:
            raise InputError(
                f"the objective would overflow: it can reach {units:.3g} times its finest step, where the limit is "
                f"{limits.OBJECTIVE_UNITS:.3g}; round the times, weights and costs to fewer decimal places",
                ("objective",),
            )
