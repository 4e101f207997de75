from collections.abc import Iterable

def violated_cliques(
    starts: Iterable[float], next_starts: Iterable[float], least_lag: int, greatest_lag: int, most_cuts: int
) -> list[tuple[int, int]]: ...
