from collections.abc import Sequence

from cladewright.likelihood._live_tree import LiveTree
from cladewright.mcmc.target import Target

class State:
    tree: LiveTree
    log_likelihood: float
    log_tree_prior: float
    def __init__(self, target: Target, tree: LiveTree, values: Sequence[float], real_size: int) -> None: ...
    @property
    def values(self) -> list[float]: ...
    def evaluate(self) -> None: ...
    def check(self, tolerance: float) -> None: ...
