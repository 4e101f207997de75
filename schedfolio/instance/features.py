"""What an instance uses, and what a method supports."""

from enum import Flag, auto


class Feature(Flag):
    """A method opts in to each feature, so one that is added later switches older methods off."""

    SHOP = auto()
    """The problem is a shop."""
    PLAN = auto()
    """The problem is a plan."""
    ROUTINGS = auto()
    """A job has several steps."""
    ALTERNATIVES = auto()
    """An operation has several options."""
    RELEASES = auto()
    """A job is not there at time 0."""
    DEADLINES = auto()
    """A job must complete by some time. A calendar gives every job one."""
    AFTER = auto()
    """A job comes after another, in a shop or in a plan."""
    POOLS = auto()
    """A machine has several units."""
    SETUPS = auto()
    """An option has a setup or a cleanup."""
    TRANSFERS = auto()
    """Moves take time, or may."""
    BLOCKING = auto()
    """A job stays in a machine until it moves on."""
    WAIT_LIMITS = auto()
    """A step has a `max_wait`."""
    SPEEDUP = auto()
    """An option can be done faster."""
    ZERO_DURATIONS = auto()
    """An option can take no time."""
    CHANGEOVERS = auto()
    """Time or cost depends on the family that a machine held before."""
    DOWNTIME = auto()
    """A machine has breaks."""
    PAUSING = auto()
    """Work may span a break."""
    CREWS = auto()
    """Operations take people."""
    FORBIDDEN_PATHS = auto()
    """No job goes from some machine to some other."""
    HOIST = auto()
    """One hoist makes every move."""
    PINS = auto()
    """Times are pinned, or `now` is later than 0. A pinned machine only removes options."""
    COST = auto()
    """Options, speed or changeovers cost."""
    FIXED_COSTS = auto()
    """A machine costs if it is used."""
    MAKESPAN = auto()
    """The latest completion costs."""
    TARDINESS = auto()
    """Time after a due date costs."""
    EARLINESS = auto()
    """Time before a due date costs."""
    LATE_JOBS = auto()
    """Being late costs, by however much."""
    FLOW_TIME = auto()
    """Time from release to completion costs."""
    MACHINE_DURATIONS = auto()
    """In a plan, a job's duration depends on its machine."""
    LOTS = auto()
    """A job runs as several lots."""
    ROUTING_GRAPHS = auto()
    """A routing is no chain."""
    OVERLAP = auto()
    """A step sends batches ahead."""
    MODES = auto()
    """An operation has several options on one machine, or its options take different people."""
    DUTY = auto()
    """A crew's size changes over time."""
    TOOLS = auto()
    """A crew is kept through a later step."""
    STEP_FAMILIES = auto()
    """A job's steps are of different families."""
    CHANGEOVER_RULES = auto()
    """A changeover is worked or forbidden, or a machine has an initial family."""
    OVENS = auto()
    """Operations share loads."""
    MATERIALS = auto()
    """Operations use or make materials."""
    OPTIONAL_JOBS = auto()
    """A job may be left out."""
    MAX_TARDINESS = auto()
    """The largest weighted tardiness costs."""
    CHANGEOVER_TIME = auto()
    """The time of changeovers costs."""
    RANKS = auto()
    """Several ranks are folded into the objective."""
    CEILINGS = auto()
    """Ranks that were too many to fold are settled, and must not get worse."""
    MOVE_COSTS = auto()
    """Moving an operation of an earlier schedule costs."""

    @classmethod
    def of(cls, names: str) -> "Feature":
        """The features in a list of names: ``Feature.of("shop routings makespan")``."""
        features = cls(0)
        for name in names.split():
            features |= cls[name.upper()]
        return features

    def words(self) -> str:
        return ", ".join(str(feature.name).lower().replace("_", " ") for feature in self)
