"""Quartets: how trees resolve them, and the concordance analysis of four taxa, which needs no sampling."""

from libc.stdint cimport int32_t, uint16_t

import numpy as np


cdef struct Tally:
    # The number of taxa from each of four groups.
    double of[4]


cdef inline double parted(const Tally* x, const Tally* y, const Tally* z, int a, int b, int c, int d) noexcept nogil:
    """Count the quartets ab|cd whose a and b part at a node with the sides x, y and z."""
    return (
        z.of[c] * z.of[d] * (x.of[a] * y.of[b] + x.of[b] * y.of[a])
        + y.of[c] * y.of[d] * (x.of[a] * z.of[b] + x.of[b] * z.of[a])
        + x.of[c] * x.of[d] * (y.of[a] * z.of[b] + y.of[b] * z.of[a])
    )


def edge_factors(const uint16_t[:, :, ::1] joins, const double[::1] weights, const int32_t[::1] groups):
    """Return the mean share of the quartets with a taxon from each group that are 01|23, 02|13 and 03|12."""
    cdef int n_taxa = len(groups), index, group
    cdef double[:, ::1] below = np.vstack([np.eye(4)[np.asarray(groups)], np.zeros((n_taxa - 1, 4))])
    cdef double[::1] sizes = np.bincount(groups).astype(float), totals = np.zeros(3)
    cdef Tally* nodes = <Tally*>&below[0, 0]
    cdef Tally* left
    cdef Tally* right
    cdef Tally above
    cdef Py_ssize_t row
    with nogil:
        for row in range(joins.shape[0]):
            for index in range(n_taxa - 2):
                left, right = &nodes[joins[row, index, 0]], &nodes[joins[row, index, 1]]
                for group in range(4):
                    nodes[n_taxa + index].of[group] = left.of[group] + right.of[group]
                    above.of[group] = sizes[group] - left.of[group] - right.of[group]
                totals[0] += weights[row] * parted(left, right, &above, 0, 1, 2, 3)
                totals[1] += weights[row] * parted(left, right, &above, 0, 2, 1, 3)
                totals[2] += weights[row] * parted(left, right, &above, 0, 3, 1, 2)
    return np.asarray(totals) / np.sum(totals)


def resolutions(const uint16_t[:, :, ::1] joins, const double[::1] weights, int n_taxa,
                const int32_t[:, ::1] quartets):
    """Sum the weights of the trees that resolve each quartet as 01|23, 02|13 and 03|12. They must hold its taxa."""
    cdef double[:, ::1] totals = np.zeros((len(quartets), 3))
    cdef int32_t[:, ::1] meet = np.zeros((n_taxa, n_taxa), np.int32)
    cdef int32_t[::1] first = np.arange(2 * n_taxa, dtype=np.int32), last = np.array(first), after = np.array(first)
    cdef Py_ssize_t row, index
    cdef int a, b, c, d, one, two, three
    with nogil:
        for row in range(joins.shape[0]):
            find_meetings(joins[row], meet, first, last, after)
            for index in range(quartets.shape[0]):
                a, b, c, d = quartets[index, 0], quartets[index, 1], quartets[index, 2], quartets[index, 3]
                # The two taxa that meet first are a cherry of the quartet.
                one, two, three = min(meet[a, b], meet[c, d]), min(meet[a, c], meet[b, d]), min(meet[a, d], meet[b, c])
                totals[index, 0 if one < min(two, three) else 1 if two < three else 2] += weights[row]
    return np.asarray(totals)


cdef void find_meetings(const uint16_t[:, ::1] joins, int32_t[:, ::1] meet, int32_t[::1] first, int32_t[::1] last,
                        int32_t[::1] after) noexcept nogil:
    """Note for each two taxa the join at which they meet. A node's taxa are a linked list from `first` to `last`."""
    cdef int n_taxa = meet.shape[0], index, left, right, one, other
    for index in range(joins.shape[0]):
        left, right = joins[index, 0], joins[index, 1]
        after[last[left]] = after[last[right]] = -1
        one = first[left]
        while one >= 0:
            other = first[right]
            while other >= 0:
                meet[one, other] = meet[other, one] = index
                other = after[other]
            one = after[one]
        after[last[left]] = first[right]
        first[n_taxa + index], last[n_taxa + index] = first[left], last[right]


def count_posterior(const double[:, ::1] loci, double share, double pull):
    """Return the posterior of the numbers of loci with the first and the second of three topologies.

    Loci are added in turn, each joining a topology with weight (pull × its loci + share) × its own probability.
    The table is cut to the box of counts that matter; the result is that box and its lowest counts.
    """
    cdef int n_loci = loci.shape[0], seen, x, y
    cdef double[:, ::1] table = np.zeros((n_loci + 2, n_loci + 2))
    cdef int low_x = 0, high_x = 0, low_y = 0, high_y = 0
    cdef double scale = 1, largest, value, first, second, third, negligible = 1e-14 * min(share, 1) ** 2
    # Counts x and y are at [x + 1, y + 1], which leaves a margin of zeros.
    table[1, 1] = 1
    with nogil:
        for seen in range(n_loci):
            first, second, third = loci[seen, 0] * scale, loci[seen, 1] * scale, loci[seen, 2] * scale
            high_x, high_y, largest = high_x + 1, high_y + 1, 0
            for x in range(high_x, low_x - 1, -1):
                for y in range(min(high_y, seen + 1 - x), low_y - 1, -1):
                    value = (
                        table[x, y + 1] * first * (pull * (x - 1) + share)
                        + table[x + 1, y] * second * (pull * (y - 1) + share)
                        + table[x + 1, y + 1] * third * (pull * (seen - x - y) + share)
                    )
                    table[x + 1, y + 1] = value
                    largest = max(largest, value)
            scale, value = 1 / largest, negligible * largest
            while clear(table[low_x + 1, low_y + 1:high_y + 2], value):
                low_x += 1
            while clear(table[high_x + 1, low_y + 1:high_y + 2], value):
                high_x -= 1
            while clear(table[low_x + 1:high_x + 2, low_y + 1], value):
                low_y += 1
            while clear(table[low_x + 1:high_x + 2, high_y + 1], value):
                high_y -= 1
    box = np.asarray(table[low_x + 1:high_x + 2, low_y + 1:high_y + 2])
    return box / box.sum(), low_x, low_y


cdef bint clear(double[:] line, double negligible) noexcept nogil:
    """Zero a line of the table if all of it is negligible, and tell whether it was."""
    cdef Py_ssize_t index
    for index in range(line.shape[0]):
        if line[index] > negligible:
            return False
    for index in range(line.shape[0]):
        line[index] = 0
    return True
