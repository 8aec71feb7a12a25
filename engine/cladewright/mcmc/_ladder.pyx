"""Simulated tempering (Marinari & Parisi 1992): a chain crosses between peaks by flattening its own likelihood.

Unlike coupled chains, it needs no second copy of the partials.
"""

cimport cython
from libc.math cimport log

import numpy as np

cdef double COLD_WEIGHT = 2
cdef double GUESS_VISITS = 3
cdef int FIRST_SWEEP = 16  # by which the log-likelihood has mostly stopped climbing


@cython.final
cdef class Ladder:
    """The rung is part of the state, and only the sweeps at the cold rung are sampled.

    After each sweep the chain tries the next rung in its direction, and turns round if that is refused. From power b
    to b*, the log ratio is (b* - b) (lnL - m). Any m keeps the posterior at the cold rung. Midway between the two
    rungs' mean log-likelihoods, it makes them about equally visited (Park & Pande 2007).

    Those means move when the chain finds a higher peak, which is often after the tuning. So they are learnt afresh each
    time the number of cold sweeps has doubled, and are fixed in between.
    """

    def __cinit__(self, powers, double dimensions):
        """The first guess is that the likelihood is normal in so many dimensions."""
        rungs = [(power, -dimensions / 2 / power if len(powers) > 1 else 0, 0, 0) for power in powers]
        self._arena = Arena()
        self._memory = np.concatenate([[0, 1], np.ravel(rungs)]).astype(np.float64)
        self._at = <Position*>self._arena.borrow(self._memory, np.float64)
        self._rungs, self._count = <Rung*>(self._at + 1), len(powers)

    def save(self):
        return self._memory.copy()

    def restore(self, saved):
        self._memory[:] = saved

    cdef bint is_cold(self) noexcept nogil:
        return self._at.rung == 0

    cdef void set_power(self, State state) noexcept nogil:
        state.power = self._rungs[<int>self._at.rung].power

    cdef void end_sweep(self, State state, int64_t cold_sweeps) noexcept nogil:
        cdef Rung* rung = &self._rungs[<int>self._at.rung]
        if self._count == 1:
            return
        rung.total += state.log_likelihood
        rung.visits += 1
        if self.is_cold() and cold_sweeps & (cold_sweeps - 1) == 0:
            self._learn()
        if cold_sweeps >= FIRST_SWEEP:
            self._climb(state)

    cdef void _climb(self, State state) noexcept nogil:
        cdef int old = <int>self._at.rung, new = old + <int>self._at.direction
        cdef double log_ratio
        if 0 <= new < self._count:
            log_ratio = state.log_likelihood - (self._rungs[old].height + self._rungs[new].height) / 2
            log_ratio *= self._rungs[new].power - self._rungs[old].power
            if state.passes(log_ratio + log(COLD_WEIGHT) * ((new == 0) - (old == 0))):
                self._at.rung = new
                self.set_power(state)
                return
        self._at.direction = -self._at.direction

    cdef void _learn(self) noexcept nogil:
        """A hot rung that was seldom visited keeps its distance from the one below."""
        cdef double shift = 0, guess
        cdef Rung* rung
        cdef int i
        for i in range(self._count):
            rung, guess = &self._rungs[i], GUESS_VISITS if i else 0
            shift = (rung.total + guess * (rung.height + shift)) / (rung.visits + guess) - rung.height
            rung[0] = Rung(rung.power, rung.height + shift, 0, 0)
