import numpy as np
from numpy.typing import NDArray

def choose_compatible(bits: NDArray[np.uint64], candidates: NDArray[np.int64], most: int) -> NDArray[np.int64]: ...
def assemble(bits: NDArray[np.uint64], splits: NDArray[np.int32], n_taxa: int) -> NDArray[np.int32]: ...
def gather_lengths(
    parents: NDArray[np.int32],
    lengths: NDArray[np.float64],
    splits: NDArray[np.int32],
    n_taxa: int,
    rooted: bool,
    places: NDArray[np.int32],
    ends: NDArray[np.int64],
    values: NDArray[np.float64],
    rows: NDArray[np.int32],
    first_row: int,
) -> None: ...
