from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from cladewright.mcmc._state import State
from cladewright.mcmc.schedule import Turn

class Chain:
    generation: int
    steps: int
    tolerance: float
    def __init__(self, state: State, schedule: Sequence[Turn], sweep: int) -> None: ...
    def save_batch(self) -> dict[str, NDArray[Any]]: ...
    def restore_batch(self, saved: Mapping[str, NDArray[Any]]) -> None: ...
    def run(self, until: int, interval: int, tuning: bool, most_steps: int = ...) -> dict[str, NDArray[Any]]: ...
    def wander(self, steps: int, observed: bool) -> None: ...
