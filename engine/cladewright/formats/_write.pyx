"""Newick with numbers for names, as a file with a translate table holds it."""

from libc.math cimport fabs, floor, isfinite, llround, log10, pow
from libc.stdint cimport int32_t, int64_t

import numpy as np

cdef enum:
    NO_NODE = -1
    DECIMALS = 9
    NODE_BYTES = 32  # Two parentheses or a number, a comma, and a length.
    TINY = -290


cdef inline char *put(char *out, char letter) noexcept nogil:
    out[0] = letter
    return out + 1


cdef char *put_whole(char *out, int64_t number, int width) noexcept nogil:
    """Write a number, padded with zeros to `width`."""
    cdef int i, count = 0
    cdef int64_t rest = number
    while rest or count < width:
        rest //= 10
        count += 1
    for i in range(count - 1, -1, -1):
        out[i] = <char> (c"0" + number % 10)
        number //= 10
    return out + count


cdef char *put_length(char *out, double length) noexcept nogil:
    """Write ten significant digits, as in 1.234567890e-02."""
    cdef int64_t unit = llround(pow(10, DECIMALS)), digits = 0
    cdef int exponent = 0
    if not isfinite(length):
        return out
    out = put(out, c":")
    if length < 0:
        out = put(out, c"-")
    if fabs(length) > pow(10, TINY):
        exponent = <int> floor(log10(fabs(length)))
        digits = llround(fabs(length) * pow(10, DECIMALS - exponent))
    if digits >= 10 * unit:
        digits //= 10
        exponent += 1
    out = put(put_whole(out, digits // unit, 1), c".")
    out = put(put_whole(out, digits % unit, DECIMALS), c"e")
    return put_whole(put(out, c"-" if exponent < 0 else c"+"), -exponent if exponent < 0 else exponent, 2)


cdef int32_t link(const int32_t[::1] parents, int32_t n_taxa, int32_t *child, int32_t *sibling) noexcept nogil:
    """Find each node's first child and next sibling. Return the root, or NO_NODE if the row is no tree."""
    cdef int32_t node, root = 0
    while root < parents.shape[0] and parents[root] != NO_NODE:
        root += 1
    if root == parents.shape[0]:
        return NO_NODE
    for node in range(root + 1):
        child[node] = sibling[node] = NO_NODE
    for node in range(root - 1, -1, -1):
        if not max(node, n_taxa - 1) < parents[node] <= root:
            return NO_NODE
        sibling[node] = child[parents[node]]
        child[parents[node]] = node
    return root


cdef char *put_tree(
    char *out, const int32_t *parents, const double *lengths, int32_t root, int32_t *child, int32_t *sibling
) noexcept nogil:
    cdef int32_t node = root
    while True:
        while child[node] != NO_NODE:
            out = put(out, c"(")
            node = child[node]
        out = put_whole(out, node + 1, 1)
        while node != root:
            if lengths:
                out = put_length(out, lengths[node])
            if sibling[node] != NO_NODE:
                break
            out = put(out, c")")
            node = parents[node]
        if node == root:
            return put(out, c";")
        out = put(out, c",")
        node = sibling[node]


def numbered_newicks(const int32_t[:, ::1] parents not None, const double[:, ::1] lengths, int n_taxa):
    """Return each row of a sample as Newick, with taxon i written as i + 1."""
    cdef Py_ssize_t row, width = parents.shape[1]
    if lengths is not None and (lengths.shape[0], lengths.shape[1]) != (parents.shape[0], width):
        raise ValueError("lengths and parents differ in shape")
    cdef int32_t[:, ::1] links = np.empty((2, width + 1), np.int32)
    cdef unsigned char[::1] space = np.empty(NODE_BYTES * (width + 1), np.uint8)
    cdef char *start = <char *> &space[0]
    cdef char *end
    cdef const double *edges
    cdef int32_t root
    newicks = []
    for row in range(parents.shape[0]):
        root = link(parents[row], n_taxa, &links[0, 0], &links[1, 0])
        if root == NO_NODE:
            raise ValueError(f"row {row} is not a tree")
        edges = NULL if lengths is None else &lengths[row, 0]
        end = put_tree(start, &parents[row, 0], edges, root, &links[0, 0], &links[1, 0])
        newicks.append(start[:end - start].decode("ascii"))
    return newicks
