"""In which week, and on which of two machines, each order runs."""

import schedfolio

plan = schedfolio.PlanBuilder("three weeks", machines=2, periods=3, period_length=40)
for name, hours in (("A", 25), ("B", 25), ("C", 25), ("D", 15)):
    plan.job(name, hours, due=2, earliness_cost=1, lateness_cost=4)

result = schedfolio.solve(plan.build(), time_limit=30)
print(result.assignments)
assert result.objective == 1  # one of the long orders runs a week early
