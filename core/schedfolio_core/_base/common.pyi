import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

class Exclusive: ...

def is_checked_build() -> bool: ...
