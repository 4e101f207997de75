"""For authors of methods: Hypothesis strategies and a conformance suite. It needs the extra ``testing``."""

from schedfolio.testing.conformance import ConformanceError, Summary, check_method
from schedfolio.testing.strategies import plans, problems, shops
from schedfolio.testing.trial import Trial, run_method

__all__ = ["ConformanceError", "Summary", "Trial", "check_method", "plans", "problems", "run_method", "shops"]
