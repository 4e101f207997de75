"""Sizes beyond which input is refused. docs/limits.md explains them."""

FILE_BYTES = 512 * 2**20
NESTING = 32
OPERATIONS = 2_000_000
OPTIONS = 20_000_000
COUNT = 1_000_000  # machines, units, people, periods
PLAN_SLOTS = 10_000_000  # machines times periods
CHANGEOVER_CELLS = 50_000_000  # machines with changeovers times families squared
CALENDAR_DAYS = 3660
MAGNITUDE = 10**15
DECIMAL_PLACES = 20
TICKS = 2**50
OBJECTIVE_UNITS = 2**60
