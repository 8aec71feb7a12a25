"""The distribution that a chain samples, and how. It never changes, so all runs of a job share one."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cladewright.likelihood.layout import Layout
from cladewright.likelihood.parsimony import bit_slices
from cladewright.mcmc.densities import Density
from cladewright.mcmc.priors import Priors

Start: TypeAlias = Literal["parsimony", "random"]


@dataclass(eq=False)
class Target:
    """Without parts in the layout, it is the prior."""

    taxa: tuple[str, ...]
    layout: Layout
    priors: Priors
    power: float = 1.0
    """Of the likelihood. At 0 the target is the prior too, but the data still guide the moves."""
    _: KW_ONLY
    reconnection_limit: int = 5
    """Of Gibbs TBR, or 0 for none. This and the next are for the moves of the no-common-mechanism model."""
    eraser_subtrees: int = 5
    start: Start = "parsimony"
    """Of each run. A scout needs to land near a peak, so it always starts by parsimony."""
    scouted: bool = False
    rare_trees: bool = False
    """Whether the probabilities of rare topologies matter, and not only those of the splits."""
    densities: list[Density] = field(init=False)

    def __post_init__(self) -> None:
        self.densities = self.priors.densities(self.layout)

    @cached_property
    def state_sets(self) -> NDArray[np.uint64]:
        return bit_slices(self.layout.data(), len(self.taxa), every_step=bool(self.layout.ncm))

    @property
    def sweep(self) -> int:
        """The generations in which the focus goes once round a resolved tree."""
        return 2 * (2 * len(self.taxa) - 3)
