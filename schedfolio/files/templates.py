"""The filled-in problems that `schedfolio init` writes."""

from datetime import date, datetime

from schedfolio.model.builder import PlanBuilder, ShopBuilder, option, shift, step
from schedfolio.model.data import Problem


def template(kind: str) -> Problem:
    if kind == "plan":
        plan = PlanBuilder("Four weeks", machines=2, periods=4, period_length=40)
        for number, (duration, due) in enumerate([(25, 1), (30, 1), (18, 1), (12, 2), (35, 2), (22, 3)], 1):
            plan.job(f"J{number}", duration, due, earliness_cost=1, lateness_cost=4)
        return plan.build()
    shop = ShopBuilder("Joinery").minimise(tardiness=1, cost=1)
    shop.calendar(datetime(2027, 3, 1, 7), "minute", days=60, holidays=[date(2027, 3, 26)])
    days = [shift("mon-fri", "07:00", "15:30")]
    saw = shop.machine("saw", shifts=days, downtime=[(datetime(2027, 3, 2, 7), datetime(2027, 3, 2, 9))])
    router, bench = shop.machine("router", shifts=days), shop.machine("bench", units=2, shifts=days)
    booth = shop.machine("booth", shifts=days)
    for product, family, scale in (("door", "white", 2), ("shelf", "oak", 1)):
        shaping = step(option(router, 60 * scale, setup=15, cost=20), option(bench, 150 * scale), pausable=True)
        shop.product(product, (saw, 45 * scale), shaping, (booth, 50 * scale), family=family)
    shop.changeover(booth, "white", "oak", time=20, cost=10).changeover(booth, "oak", "white", time=40, cost=25)
    for number, (product, day) in enumerate([("door", 1), ("shelf", 1), ("door", 2), ("shelf", 2), ("door", 3)], 1):
        shop.job(f"{number:04}", product, due=date(2027, 3, day), weight=1 + (number == 3))
    return shop.build()
