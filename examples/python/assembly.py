"""Parts are made side by side and then joined, by whoever has the skill, from material that arrives late."""

import schedfolio
from schedfolio import ShopBuilder, step

shop = ShopBuilder("assembly")
weld, saw, bench = shop.machine("weld"), shop.machine("saw"), shop.machine("bench", units=2)
welder, fitter = shop.crew("welder", 1), shop.crew("fitter", 1)
screws = shop.material("screws", stock=8, deliveries=[(70, 100)])
table = shop.product(
    "table",
    step((weld, 30), name="frame", crew=[{"crew": welder}]),
    step((saw, 20), name="top", after=[]),
    step(
        (bench, 15),
        name="join",
        after=[1, 2],
        crew=[{"crew": [fitter, welder]}],
        uses=[{"material": screws, "amount": 8}],
    ),
)
shop.job("A", table)
shop.job("B", table)

result = schedfolio.solve(shop.build(), time_limit=30)
print(result.operations)
assert result.objective == 70 + 15  # the second table waits for the screws
