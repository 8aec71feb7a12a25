"""Taking taxa out of trees."""

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport int32_t, uint8_t

cdef enum:
    NONE = -1


cdef struct Rows:
    const int32_t* parents
    const double* lengths  # NULL if there are none.
    int32_t* new_parents
    double* new_lengths


cdef void restrict_tree(Rows rows, const uint8_t[::1] kept, int32_t* branches, int32_t* heirs) noexcept nogil:
    """`branches` counts a node's children with kept taxa. Its heir is the new node that stands for all below it."""
    cdef Py_ssize_t node, root = 0, n_taxa = kept.shape[0]
    cdef int32_t parent, count = 0
    while rows.parents[root] != NONE:
        root += 1
        branches[root] = 0
    for node in range(root + 1):
        if kept[node] != 0 if node < n_taxa else branches[node] > 1:
            heirs[node], count = count, count + 1
            if rows.lengths != NULL:
                rows.new_lengths[heirs[node]] = 0
        elif node < n_taxa or not branches[node]:
            heirs[node] = NONE
            continue
        parent = rows.parents[node]
        if parent != NONE:
            branches[parent] += 1
            heirs[parent] = heirs[node]
    for node in range(root):
        parent = rows.parents[node]
        if heirs[node] != NONE:
            if branches[parent] > 1:
                rows.new_parents[heirs[node]] = heirs[parent]
            if rows.lengths != NULL:
                rows.new_lengths[heirs[node]] += rows.lengths[node]
    if rows.lengths != NULL:
        rows.new_lengths[count - 1] = NAN


def restrict(const int32_t[:, ::1] parents, const double[:, ::1] lengths, const uint8_t[::1] kept):
    """Return the parents and lengths of checked trees on two kept taxa or more. Edges that become one are summed."""
    cdef Py_ssize_t row, width = 2 * np.count_nonzero(kept) - 1
    if width < 3:
        raise ValueError("a tree needs two taxa")
    parent_array = np.full((parents.shape[0], width), NONE, dtype=np.int32)
    length_array = None if lengths is None else np.full((parents.shape[0], width), np.nan)
    cdef int32_t[:, ::1] new_parents = parent_array, scratch = np.zeros((2, parents.shape[1]), dtype=np.int32)
    cdef double[:, ::1] new_lengths = length_array
    cdef bint measured = lengths is not None
    cdef Rows rows
    rows.lengths = rows.new_lengths = NULL
    with nogil:
        for row in range(parents.shape[0]):
            rows.parents, rows.new_parents = &parents[row, 0], &new_parents[row, 0]
            if measured:
                rows.lengths, rows.new_lengths = &lengths[row, 0], &new_lengths[row, 0]
            restrict_tree(rows, kept, &scratch[0, 0], &scratch[1, 0])
    return parent_array, length_array
