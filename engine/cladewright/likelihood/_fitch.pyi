from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cladewright.likelihood._live_tree import LiveTree

class Attachments:
    def __init__(self, tree: LiveTree, tips: NDArray[np.uint64]) -> None: ...
    def build_tree(self, order: Sequence[int]) -> None: ...
    def add_taxa(self, order: Sequence[int]) -> None: ...
