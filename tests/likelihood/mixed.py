"""A small simulated matrix with every type of data."""

import numpy as np

from cladewright.likelihood.models import parse_model
from cladewright.likelihood.simulation import simulate
from cladewright.phylo.alignment import Alignment
from tests.support import random_tree


def mixed_alignment(taxa=7):
    """Sites 1 to 30 are the charset `gene`; then come 10 of protein and 16 of morphology."""
    rng = np.random.default_rng(1)
    tree = random_tree(rng, taxa, mean_length=0.2)
    parts = [simulate(tree, parse_model(name), n, rng) for name, n in (("JC", 30), ("LG", 10), ("MK2", 8), ("MK5", 8))]
    states, types = np.hstack([part.states for part in parts]), np.hstack([part.site_types for part in parts])
    return Alignment(tree.taxa, states, types, "01234", {"gene": np.arange(30)})
