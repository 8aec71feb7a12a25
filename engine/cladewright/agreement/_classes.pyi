import numpy as np
from numpy.typing import NDArray

from cladewright.agreement.landscape import Landscape

class Classes:
    work: int
    def __init__(self, landscape: Landscape, unit_of: NDArray[np.int32]) -> None: ...
    def weigh(self, removed: NDArray[np.uint8]) -> tuple[NDArray[np.int32], NDArray[np.float64]]: ...
    def attachments(
        self, removed: NDArray[np.uint8], trees: NDArray[np.int64], taxa: NDArray[np.int64]
    ) -> tuple[NDArray[np.int32], NDArray[np.uint64]]: ...
