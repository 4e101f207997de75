"""One hoist carries racks from tank to tank, and a rack may not stay in the acid."""

import schedfolio
from schedfolio import ShopBuilder, step

shop = ShopBuilder("hoist line").hoist(travel_time=0.1)
acid, rinse, out = (shop.machine(name, position=at) for at, name in enumerate(("acid", "rinse", "out"), 1))
rack = shop.product(
    "rack", step((acid, 5), transfer=1, max_wait=0), step((rinse, 3), transfer=1), step((out, 1), transfer=1)
)
shop.job("A", rack)
shop.job("B", rack)

result = schedfolio.solve(shop.build(), time_limit=30)
print(result.operations)
assert result.objective == 19.2  # B enters once A is in the rinse and the hoist is back, at 7.2
