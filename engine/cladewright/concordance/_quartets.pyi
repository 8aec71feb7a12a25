import numpy as np
from numpy.typing import NDArray

def edge_factors(
    joins: NDArray[np.uint16], weights: NDArray[np.float64], groups: NDArray[np.int32]
) -> NDArray[np.float64]: ...
def resolutions(
    joins: NDArray[np.uint16], weights: NDArray[np.float64], n_taxa: int, quartets: NDArray[np.int32]
) -> NDArray[np.float64]: ...
def count_posterior(loci: NDArray[np.float64], share: float, pull: float) -> tuple[NDArray[np.float64], int, int]: ...
