from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cladewright.concordance._chain import LociTable
from cladewright.concordance._joins import ScratchSpace
from cladewright.concordance.prior import Alpha
from cladewright.concordance.sampler import Periods

class Sampler(ScratchSpace):
    sweeps: int
    swaps: int
    def __init__(self, table: LociTable, alpha: Alpha, n_chains: int, multiplier: float, periods: Periods) -> None: ...
    def start(self, seed: int, order: NDArray[np.int32], apart: bool) -> None: ...
    def state(self) -> dict[str, NDArray[Any]]: ...
    def restore(self, state: Mapping[str, NDArray[Any]]) -> None: ...
    def run(self, goal: int, interval: int, label_interval: int, capacity: int) -> list[NDArray[Any]]: ...
    def is_consistent(self) -> bool: ...
