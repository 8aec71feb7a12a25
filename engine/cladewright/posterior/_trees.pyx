"""From splits back to trees, and the lengths that the trees give to splits."""

import numpy as np

from libc.math cimport NAN, isnan
from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from *:
    int lowest_bit "__builtin_ctzll"(unsigned long long) noexcept nogil


cdef enum:
    NONE = -1


cdef inline bint compatible(const uint64_t* first, const uint64_t* second, Py_ssize_t words) noexcept nogil:
    cdef uint64_t both = 0, only_first = 0, only_second = 0
    cdef Py_ssize_t word
    for word in range(words):
        both |= first[word] & second[word]
        only_first |= first[word] & ~second[word]
        only_second |= second[word] & ~first[word]
    return not (both and only_first and only_second)


def choose_compatible(const uint64_t[:, ::1] bits, const int64_t[::1] candidates, Py_ssize_t most):
    """Take each candidate in turn that fits with all those taken before it, until there are `most`."""
    chosen_array = np.empty(max(most, 0), dtype=np.int64)
    cdef int64_t[::1] chosen = chosen_array
    cdef Py_ssize_t count = 0, at, earlier
    with nogil:
        for at in range(candidates.shape[0]):
            if count >= most:
                break
            # The splits taken last are the least certain, and so the likeliest to be in the way.
            for earlier in range(count - 1, -1, -1):
                if not compatible(&bits[candidates[at], 0], &bits[chosen[earlier], 0], bits.shape[1]):
                    break
            else:
                chosen[count] = candidates[at]
                count += 1
    return chosen_array[:count]


cdef struct Forest:
    # The subtrees built so far. `tops[taxon]` is the top node of the one whose first taxon this is.
    Py_ssize_t n_taxa
    Py_ssize_t words
    const uint64_t* bits
    const int32_t* splits
    int32_t* parents
    int32_t* tops
    uint64_t* loose


cdef bint adopt(Forest* forest, Py_ssize_t node) noexcept nogil:
    """Make `node` the parent of the subtrees whose taxa are in `forest.loose`. Tell whether they fit it exactly."""
    cdef Py_ssize_t word, later, taxon, child, first = NONE
    cdef const uint64_t* below
    for word in range(forest.words):
        while forest.loose[word]:
            taxon = 64 * word + lowest_bit(forest.loose[word])
            child = forest.tops[taxon]
            if forest.parents[child] != NONE:
                return False
            forest.parents[child] = node
            first = taxon if first == NONE else first
            if child < forest.n_taxa:
                forest.loose[word] &= forest.loose[word] - 1
                continue
            below = forest.bits + forest.splits[child - forest.n_taxa] * forest.words
            for later in range(word, forest.words):
                if below[later] & ~forest.loose[later]:
                    return False
                forest.loose[later] ^= below[later]
    if first != NONE:
        forest.tops[first] = node
    return first != NONE


def assemble(const uint64_t[:, ::1] bits, const int32_t[:, ::1] splits, Py_ssize_t n_taxa):
    """Return the parents of a tree for each row of splits, which rise in size and end with at least one NONE.

    Node `n_taxa + j` has split j of its row, and the root follows.
    """
    parent_array = np.full((splits.shape[0], n_taxa + splits.shape[1]), NONE, dtype=np.int32)
    cdef int32_t[:, ::1] parents = parent_array
    cdef int32_t[::1] tops = np.empty(n_taxa, dtype=np.int32)
    cdef uint64_t[::1] loose = np.zeros(bits.shape[1], dtype=np.uint64)
    cdef Forest forest
    forest.n_taxa, forest.words, forest.tops, forest.loose = n_taxa, bits.shape[1], &tops[0], &loose[0]
    forest.bits = &bits[0, 0] if bits.shape[0] else NULL
    cdef Py_ssize_t row, size, taxon, word
    cdef bint fits = True
    with nogil:
        for row in range(splits.shape[0]):
            forest.splits, forest.parents = &splits[row, 0], &parents[row, 0]
            for taxon in range(n_taxa):
                tops[taxon] = taxon
            size = 0
            while fits and splits[row, size] != NONE:
                for word in range(forest.words):
                    loose[word] = bits[splits[row, size], word]
                fits = adopt(&forest, n_taxa + size)
                size += 1
            for taxon in range(n_taxa):
                loose[taxon // 64] |= <uint64_t> 1 << (taxon % 64)
            fits = fits and adopt(&forest, n_taxa + size)
    if not fits:
        raise ValueError("the splits are not compatible")
    return parent_array


cdef struct RootEdge:
    # The two children of a root that has no more, whose edges are one in an unrooted tree.
    Py_ssize_t root
    double length


cdef inline RootEdge root_edge(const int32_t* parents, const double* lengths, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t root = width - 1, node, children = 0
    cdef double length = 0
    while parents[root - 1] == NONE:
        root -= 1
    for node in range(root):
        if parents[node] == root:
            children += 1
            length += lengths[node]
    return RootEdge(root, length) if children == 2 else RootEdge(NONE, NAN)


def gather_lengths(const int32_t[:, ::1] parents, const double[:, ::1] lengths, const int32_t[:, ::1] splits,
                   Py_ssize_t n_taxa, bint rooted, const int32_t[::1] places, int64_t[::1] ends, double[::1] values,
                   int32_t[::1] rows, Py_ssize_t first_row):
    """Append each known length to its edge's stretch of `values`, at `ends`, and its tree to `rows` if there is room.

    Edge i is taxon i's, and edge `n_taxa + s` is split s. `places[edge]` is its stretch, or NONE if it is not wanted.
    """
    cdef Py_ssize_t row, node, edge
    cdef int32_t place
    cdef RootEdge joined = RootEdge(NONE, NAN)
    cdef double length
    with nogil:
        for row in range(parents.shape[0]):
            if not rooted:
                joined = root_edge(&parents[row, 0], &lengths[row, 0], parents.shape[1])
            for node in range(parents.shape[1]):
                if node >= n_taxa and splits[row, node - n_taxa] == NONE:
                    continue
                edge = node if node < n_taxa else n_taxa + splits[row, node - n_taxa]
                place = places[edge]
                length = joined.length if parents[row, node] == joined.root else lengths[row, node]
                if place != NONE and not isnan(length):
                    values[ends[place]] = length
                    if rows.shape[0]:
                        rows[ends[place]] = first_row + row
                    ends[place] += 1
