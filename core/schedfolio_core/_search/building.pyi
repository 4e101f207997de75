from numpy.typing import ArrayLike

from schedfolio_core._search.queues import Queues
from schedfolio_core._timing.timetable import Timetable

def build(
    table: Timetable,
    bias: ArrayLike,
    latest: ArrayLike | None = None,
    for_slack: float = 0,
    for_changeover: float = 0,
    for_setup: float = 0,
    taste: tuple[float, float, float, float] = (0, 0, 0, 0),
    option: ArrayLike | None = None,
    hold: ArrayLike | None = None,
    saving: ArrayLike | None = None,
    rejected: ArrayLike | None = None,
    seed: int = 0,
    queues: Queues | None = None,
    kept: ArrayLike | None = None,
) -> bool:
    """Fills the timetable, and says whether every job found a place or could be left out.

    Of the operations whose turn has come, the one with the lowest key takes its earliest gap. Without `latest` the key
    is `bias`. With it, the key is the start that the operation can have, plus `bias`, plus `for_slack` times the time
    that is left until `latest`, plus `for_changeover` times its changeover and `for_setup` times its setup. `queues`
    add their view to that key, and need no `latest` here.

    An operation takes its `option`, or where that is -1 the one with the lowest end plus `taste` times its time, its
    changeover, its cost and its rent, which is time and changeover at the timetable's price. It starts no earlier than
    its `hold`, and is sped up by its `saving`. Jobs that are `rejected` are left out.

    The operations that are `kept` go before all others, in that order. `option` is then for them alone.
    """
