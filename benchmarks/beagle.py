"""A whole likelihood pass in BEAGLE's CPU kernels, through its C interface."""

import ctypes
import ctypes.util
import os

import numpy as np
from scipy import linalg

from tests.likelihood import twin

SINGLE, DOUBLE, SSE, NO_VECTOR, CPU = 1 << 0, 1 << 1, 1 << 11, 1 << 12, 1 << 15
KERNELS = {"float64 SSE": DOUBLE | SSE, "float64": DOUBLE | NO_VECTOR, "float32": SINGLE | NO_VECTOR}
NONE = -1


def find_library():
    name = os.environ.get("CLADEWRIGHT_BEAGLE") or ctypes.util.find_library("hmsbeagle")
    return ctypes.CDLL(name) if name else None


def _array(values, dtype):
    return np.ascontiguousarray(values, dtype).ctypes.data_as(ctypes.c_void_p)


def prepare_pass(library, flags, tree, patterns, model):
    """Return a function that makes a pass over a resolved tree, without rescaling and with the matrices given."""
    taxa, count, nodes = len(tree.taxa), np.count_nonzero(patterns.weights), len(tree.parents)
    details = ctypes.create_string_buffer(64)
    sizes = (taxa, nodes + 1 - taxa, taxa, 4, int(count), 1, nodes + 1, model.categories, 0)
    instance = library.beagleCreateInstance(*sizes, None, 0, ctypes.c_long(0), ctypes.c_long(flags | CPU), details)
    if instance < 0:
        raise RuntimeError(f"BEAGLE has no such kernel (error {instance})")
    for taxon, sets in enumerate(patterns.tips[:, :count]):
        library.beagleSetTipStates(instance, taxon, _array(np.where(sets == 15, 4, np.log2(sets)), np.intc))
    library.beagleSetPatternWeights(instance, _array(patterns.weights[:count], float))
    library.beagleSetStateFrequencies(instance, 0, _array(model.frequencies, float))
    library.beagleSetCategoryWeights(instance, 0, _array([1 / model.categories] * model.categories, float))
    matrix, rates = twin.rate_matrix(model), twin.gamma_means(model.shape, model.categories)
    for node, length in enumerate(np.nan_to_num(tree.lengths)):
        matrices = [linalg.expm(matrix * rate * length) for rate in rates]
        library.beagleSetTransitionMatrix(instance, node, _array(matrices, float), ctypes.c_double(1))

    # BEAGLE wants a root of two children, so the third child joins the root across an edge of length 0.
    children = [*tree.children(), [tree.root, tree.children()[-1][2]]]
    rows = [[node, NONE, NONE, a, a, b, b] for node, (a, b, *_) in list(enumerate(children))[taxa:]]
    operations, root, zero, none = (_array(each, np.intc) for each in (rows, [nodes], [0], [NONE]))
    result = ctypes.c_double()

    def whole_pass(repeats):
        for _ in range(repeats):
            library.beagleUpdatePartials(instance, operations, len(rows), NONE)
            library.beagleCalculateRootLogLikelihoods(instance, root, zero, zero, none, 1, ctypes.byref(result))
        return result.value

    return whole_pass
