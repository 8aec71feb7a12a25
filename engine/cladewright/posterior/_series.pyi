import numpy as np
from numpy.typing import NDArray

def follow(
    splits: NDArray[np.int32], columns: NDArray[np.int32], n_columns: int, batch: int
) -> tuple[NDArray[np.int32], NDArray[np.int64]]: ...
def long_run_variances(centred: NDArray[np.float64], starts: NDArray[np.int64]) -> NDArray[np.float64]: ...
def spreads(
    values: NDArray[np.float64],
    weights: NDArray[np.float64] | None,
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    mass: float,
) -> NDArray[np.float64]: ...
