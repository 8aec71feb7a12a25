import numpy as np
from numpy.typing import NDArray

from cladewright.agreement._classes import Classes
from cladewright.agreement._front import Front

class Grower:
    def __init__(self, classes: Classes, front: Front, n_free: int) -> None: ...
    def run(
        self, random: NDArray[np.uint64], lowest: int, highest: int, target: float, work: int, most: int
    ) -> int: ...
