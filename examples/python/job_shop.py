"""Orders with routes of their own, alternative machines, shifts and due dates."""

import schedfolio
from schedfolio import ShopBuilder, option, shift, step

shop = ShopBuilder("job shop").minimise(tardiness=1).then_minimise(makespan=1).calendar("2027-03-01T06:00")
days = [shift("mon-fri", "06:00", "14:00")]
saw, old, new = (shop.machine(name, shifts=days) for name in ("saw", "old lathe", "new lathe"))
cut = step(option(saw, unit_duration=1, setup=10), name="cut")
turn = step(option(old, unit_duration=6, setup=20), option(new, unit_duration=4, setup=30), name="turn", pausable=True)
shaft, spacer = shop.product("shaft", cut, turn), shop.product("spacer", cut)
shop.job("WO-1", shaft, quantity=80, due="2027-03-01")
shop.job("WO-2", shaft, quantity=60, due="2027-03-02")
shop.job("WO-3", spacer, quantity=200, due="2027-03-01")

result = schedfolio.solve(shop.build(), time_limit=30)
print(result.operations)
assert result.objective == 0  # no order is late
