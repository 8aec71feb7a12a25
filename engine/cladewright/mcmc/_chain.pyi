from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from cladewright.mcmc._ladder import Ladder
from cladewright.mcmc._state import State
from cladewright.mcmc.schedule import Turn

class Chain:
    generation: int
    steps: int
    tolerance: float
    def __init__(self, state: State, ladder: Ladder, schedule: Sequence[Turn], sweep: int) -> None: ...
    def run(self, until: int, interval: int, tuning: bool, last_step: int) -> dict[str, NDArray[Any]]: ...
