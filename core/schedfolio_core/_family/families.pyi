from typing import Any

class Families:
    def __init__(self, problem: Any) -> None: ...
