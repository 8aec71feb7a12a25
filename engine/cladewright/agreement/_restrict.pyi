import numpy as np
from numpy.typing import NDArray

def restrict(
    parents: NDArray[np.int32], lengths: NDArray[np.float64] | None, kept: NDArray[np.uint8]
) -> tuple[NDArray[np.int32], NDArray[np.float64] | None]: ...
