"""A line on which pieces go ahead in boxes, and colours need changeovers."""

import schedfolio
from schedfolio import ShopBuilder, option, step

shop = ShopBuilder("flow line")
press, booth = shop.machine("press"), shop.machine("booth", initial_family="white")
route = step(option(press, unit_duration=1), transfer_batch=10), step(option(booth, unit_duration=2))
for colour in ("white", "black"):
    shop.job(f"{colour} lids", shop.product(colour, *route), quantity=50)
shop.changeover(booth, "white", "black", time=5).changeover(booth, "black", "white", time=40)

result = schedfolio.solve(shop.build(), time_limit=30)
print(result.operations)
assert result.objective == 10 + 100 + 5 + 100  # the first box, white, the changeover, and black
