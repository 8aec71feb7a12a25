"""The values of the substitution model, their prior, and the unbounded coordinates in which they move."""

cimport cython
from libc.math cimport exp, log

from cladewright.mcmc._density cimport log_at

import numpy as np


@cython.final
cdef class Parameters:
    """A positive number moves as its logarithm, and shares as the logarithms of their ratios to the last one.

    Either way, the Jacobian from the coordinates to the values is the product of the values.
    """

    def __cinit__(self, layout, densities, values):
        cdef int i
        if not len(values) == len(densities) == len(layout.values):
            raise ValueError("the values do not fit the layout")
        self._arena = Arena()
        self.size = len(values)
        self.values = <double*>self._arena.copy(values, np.float64)
        self.proposed = <double*>self._arena.copy(values, np.float64)
        self._densities = <Density*>self._arena.reserve(self.size * sizeof(Density))
        for i, density in enumerate(densities):
            self._densities[i] = vars(density)
        free = [parameter.start + i for parameter in layout.parameters for i in range(parameter.size)]
        self._free, self._n_free = <int*>self._arena.copy(free, np.intc), len(free)

    cdef double log_density(self) noexcept nogil:
        cdef double total = 0
        cdef int i
        for i in self._free[:self._n_free]:
            total += log_at(&self._densities[i], self.values[i])
        return total

    cdef double change(self) noexcept nogil:
        """The log prior ratio of the proposed values, with the Jacobian."""
        cdef double total = 0
        cdef int i
        for i in self._free[:self._n_free]:
            if self.proposed[i] != self.values[i]:
                total += log_at(&self._densities[i], self.proposed[i]) - log_at(&self._densities[i], self.values[i])
                total += log(self.proposed[i] / self.values[i])
        return total

    cdef void settle(self, bint keep) noexcept nogil:
        cdef int i
        for i in self._free[:self._n_free]:
            self.values[i] = self.proposed[i] = self.proposed[i] if keep else self.values[i]

    cdef int read(self, Stretch stretch, double* coordinates) noexcept nogil:
        """Write the coordinates of the present values, and return how many there are."""
        cdef double* values = self.values + stretch.start
        cdef int count = max(stretch.size - 1, 1), i
        for i in range(count):
            coordinates[i] = log(values[i] / values[count] if stretch.size > 1 else values[i])
        return count

    cdef int propose(self, Stretch stretch, const double* coordinates) noexcept nogil:
        """The inverse of `read`, into the proposed values."""
        cdef int count = max(stretch.size - 1, 1), i
        for i in range(stretch.size):
            self.proposed[stretch.start + i] = exp(coordinates[i]) if i < count else 1
        self.normalise(stretch)
        return count

    cdef void normalise(self, Stretch stretch) noexcept nogil:
        cdef double total = 0
        cdef int i
        if stretch.size > 1:
            for i in range(stretch.start, stretch.start + stretch.size):
                total += self.proposed[i]
            for i in range(stretch.start, stretch.start + stretch.size):
                self.proposed[i] /= total
