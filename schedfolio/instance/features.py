"""What an instance uses, and what a method supports."""

from enum import Flag, auto


class Feature(Flag):
    """A method opts in to each feature, so one that is added later switches older methods off."""

    # The kind of problem
    SHOP = auto()
    PLAN = auto()
    # Shop rules
    ROUTINGS = auto()
    ALTERNATIVES = auto()
    RELEASES = auto()
    DEADLINES = auto()
    AFTER = auto()
    POOLS = auto()
    SETUPS = auto()
    TRANSFERS = auto()
    BLOCKING = auto()
    WAIT_LIMITS = auto()
    SPEEDUP = auto()
    ZERO_DURATIONS = auto()
    CHANGEOVERS = auto()
    DOWNTIME = auto()
    PAUSING = auto()
    CREWS = auto()
    FORBIDDEN_PATHS = auto()
    HOIST = auto()
    PINS = auto()
    # Objective terms
    COST = auto()
    FIXED_COSTS = auto()
    MAKESPAN = auto()
    TARDINESS = auto()
    EARLINESS = auto()
    LATE_JOBS = auto()
    FLOW_TIME = auto()
    # Plan rules, beside AFTER
    MACHINE_DURATIONS = auto()

    @classmethod
    def of(cls, names: str) -> "Feature":
        """The features in a list of names: ``Feature.of("shop routings makespan")``."""
        features = cls(0)
        for name in names.split():
            features |= cls[name.upper()]
        return features

    def words(self) -> str:
        return ", ".join(str(feature.name).lower().replace("_", " ") for feature in self)
