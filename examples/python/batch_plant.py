"""A batch stays in its vessel until the filler takes it, and spoils if it waits too long."""

import schedfolio
from schedfolio import ShopBuilder, option, step

shop = ShopBuilder("batch plant").minimise(tardiness=1)
vessel, filler = shop.machine("vessel", units=2), shop.machine("filler")
cream = shop.product("cream", step(option(vessel, 5, cleanup=1), blocking=True, max_wait=1), (filler, 2))
for name, due in (("A", 7), ("B", 9), ("C", 12)):
    shop.job(name, cream, due=due)

result = schedfolio.solve(shop.build(), time_limit=30)
print(result.operations)
assert result.objective == 1  # the third batch needs the first vessel, once that is clean
