from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from cladewright.agreement._classes cimport Classes


cdef struct Candidate:
    int32_t unit
    int32_t place  # Where most supporters had it when they were last counted.
    double weight  # Of the supporters that have it there.
    double rival  # No other place has more.


cdef class Subtree:
    cdef Classes classes
    cdef Py_ssize_t n_free
    cdef const int64_t[::1] first_taxa  # By unit.
    cdef uint8_t* removed
    cdef double weight, floor

    cdef int32_t[::1] supporters  # The trees that have the subtree.
    cdef Py_ssize_t n_supporters, n_candidates
    cdef Candidate* candidates
    cdef uint8_t[:, ::1] agrees  # By unit and tree: whether the tree has the candidate in its place.
    cdef int32_t[::1] found  # By supporter: the place of the unit that is being counted.

    # A place is an edge or a node, numbered by its slot in a hash table that lasts for one era: until a unit is added.
    cdef uint64_t[::1] signatures
    cdef double[::1] tallies
    cdef int32_t[::1] vertex_places
    cdef int64_t[::1] slot_eras, vertex_eras
    cdef int64_t era

    cdef void start(self, uint8_t* removed, const uint8_t* barred, Py_ssize_t leader, double floor) noexcept nogil
    cdef void add(self, Py_ssize_t chosen) noexcept nogil
