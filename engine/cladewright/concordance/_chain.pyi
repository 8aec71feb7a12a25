import numpy as np
from numpy.typing import NDArray

from cladewright.concordance._joins import ScratchSpace
from cladewright.concordance.loci import Distribution

class LociTable(ScratchSpace):
    def __init__(
        self, taxa: NDArray[np.uint64], log_topologies: NDArray[np.float64], distributions: list[Distribution]
    ) -> None: ...
