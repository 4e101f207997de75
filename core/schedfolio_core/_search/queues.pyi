from collections.abc import Mapping

from numpy.typing import ArrayLike

from schedfolio_core._timing.timetable import Timetable

class Queues:
    """Lets `build` weigh each operation's slack against the queues that its job will meet.

    Slack is the time until `latest`, both in the open time of the machine `calendar`. `worth` says by operation how
    much it matters that its machine has work. The `rule` has these keys, with times in usual durations:

    - `patience`: the weight of slack beside the start, up to a slack of about `sight`. More counts less and less.
    - `enough`: the queue at which a machine is half as hungry as with none.
    - `for_distance`: how much the steps between an operation and a hungry machine count against feeding it.
    - `for_feeding`, `lead`: how far feeding shrinks the slack, and by how much it may put an operation ahead.
    - `for_waste`: the weight of the time that an option takes beyond the quickest.
    - `for_oven`: that of a long time in an oven, which goes first so that shorter ones can join it.
    - `for_queue`: in choosing options, that of the root of the machine's queue.
    """

    def __init__(
        self, table: Timetable, latest: ArrayLike, calendar: int, worth: ArrayLike, rule: Mapping[str, float]
    ) -> None: ...
