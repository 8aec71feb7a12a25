import numpy as np
from numpy.typing import NDArray

class Move:
    name: str
    whole: bool
    partner: Move | None
    step: float
    tried: int
    accepted: int
    def save(self) -> NDArray[np.float64]: ...
    def restore(self, saved: NDArray[np.float64]) -> None: ...
    def learn(self) -> None: ...
