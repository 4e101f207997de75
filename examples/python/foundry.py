"""Lots keep a mould until they have cooled, and then share the loads of an oven."""

import schedfolio
from schedfolio import ShopBuilder, step

shop = ShopBuilder("foundry")
pour, floor, oven = shop.machine("pour"), shop.machine("floor", units=4), shop.machine("oven", max_load=40)
mould = shop.crew("mould", 2)
casting = shop.product("casting", step((pour, 1), crew=[{"crew": mould, "through": 2}]), (floor, 3), (oven, 8))
shop.job("A", casting, quantity=40, lot_size=10)

result = schedfolio.solve(shop.build(), time_limit=30)
print(result.operations)
assert result.objective == 9 + 8  # one load takes all four lots
