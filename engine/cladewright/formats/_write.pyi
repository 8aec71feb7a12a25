import numpy as np
from numpy.typing import NDArray

def numbered_newicks(parents: NDArray[np.int32], lengths: NDArray[np.float64] | None, n_taxa: int) -> list[str]: ...
