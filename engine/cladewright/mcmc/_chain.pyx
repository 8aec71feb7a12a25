"""The loop of one chain. It holds no GIL and allocates nothing."""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint64_t

from cladewright.likelihood._arena cimport Arena
from cladewright.likelihood._kernel cimport flush_denormals, restore_denormals
from cladewright.likelihood._live_tree cimport edge_count
from cladewright.likelihood._random cimport uniform
from cladewright.mcmc._ladder cimport Ladder
from cladewright.mcmc._state cimport State
from cladewright.mcmc.moves._move cimport Move

import numpy as np


cdef struct Turn:
    PyObject* move
    double rate[2]  # after the tuning, and during it

cdef struct Turns:
    Turn* turns
    int count

# Where the next sample goes.
cdef struct Rows:
    int32_t* parents
    double* lengths
    double* numbers


@cython.final
cdef class Chain:
    """A generation is one step of the focus, and the local moves there. Each sweep ends with the whole moves.

    Which moves are tried depends on the count of steps and on chance, never on the state. Steps that are made while
    the chain is heated are no generations: they are not sampled, counted or tuned on.
    """

    cdef Arena _arena
    cdef State _state
    cdef Ladder _ladder
    cdef list _schedule
    cdef Turns _local, _whole
    cdef int64_t _sweep
    cdef public int64_t generation, steps
    cdef public double tolerance
    """If it is not 0, the state checks itself after every move."""

    def __cinit__(self, State state not None, Ladder ladder not None, schedule, int64_t sweep):
        if sweep < 1:
            raise ValueError("a sweep needs a generation")
        self._arena = Arena()
        self._state, self._schedule, self._sweep = state, list(schedule), sweep
        self._ladder = ladder
        self._local = self._turns([entry for entry in schedule if not entry.move.whole])
        self._whole = self._turns([entry for entry in schedule if entry.move.whole])

    cdef Turns _turns(self, list entries) except *:
        cdef Turn* turns = <Turn*>self._arena.reserve(len(entries) * sizeof(Turn))
        cdef int i
        for i, entry in enumerate(entries):
            move = <Move?>entry.move
            turns[i] = Turn(<PyObject*>move, [entry.rate, entry.tuning_rate])
        return Turns(turns, len(entries))

    def run(self, int64_t until, int64_t interval, bint tuning, int64_t last_step):
        """Go on to generation `until` or to `last_step`, and return the states at the multiples of `interval`.

        The columns of `numbers` are the log-likelihood, the log prior, the tree length, and the model's values.
        Where edges have no lengths, the tree's length is in parsimony steps.
        """
        if interval < 1 or until <= self.generation or last_step <= self.steps:
            raise ValueError("a run must go forward")
        until = min(until, self.generation + last_step - self.steps)
        first = (self.generation // interval + 1) * interval if self.generation else 0
        generations = np.arange(first, until + 1, interval, dtype=np.int64)
        parents = np.empty((len(generations), 2 * self._state.tree.taxa - 2), np.int32)
        lengths, numbers = np.empty(parents.shape), np.empty((len(generations), 3 + self._state.parameters.size))
        cdef Arena arena = Arena()
        cdef Rows rows = Rows(
            <int32_t*>arena.borrow(parents, np.int32),
            <double*>arena.borrow(lengths, np.float64),
            <double*>arena.borrow(numbers, np.float64),
        )
        cdef uint64_t mode = flush_denormals()
        try:
            with nogil:
                self._run(until, last_step, interval, tuning, &rows)
        finally:
            restore_denormals(mode)
        taken = slice(np.count_nonzero(generations <= self.generation))
        arrays = {"generation": generations, "parents": parents, "lengths": lengths, "numbers": numbers}
        return {name: array[taken] for name, array in arrays.items()}

    cdef int _run(self, int64_t until, int64_t last_step, int64_t interval, bint tuning, Rows* rows) except -1 nogil:
        cdef bint cold
        self._ladder.set_power(self._state)
        if self.steps == 0:
            self._record(rows)
        while self.generation < until and self.steps < last_step:
            cold = self._ladder.is_cold()
            self.steps += 1
            self.generation += cold
            self._state.step_on()
            self._try_local_moves(tuning and cold)
            if self.steps % self._sweep == 0:
                self._try_whole_moves(tuning and cold)
            if cold and self.generation % interval == 0:
                self._record(rows)
            if self.steps % self._sweep == 0:
                self._ladder.end_sweep(self._state, self.generation // self._sweep)
        return 0

    cdef int _try_local_moves(self, bint tuning) except -1 nogil:
        cdef int i
        for i in range(self._local.count):
            self._maybe(<Move>self._local.turns[i].move, self._local.turns[i].rate[tuning], tuning)
        return 0

    cdef int _try_whole_moves(self, bint tuning) except -1 nogil:
        """Go through the moves again and again, until each has had as many turns as its rate says."""
        cdef int i, lap = 0
        cdef bint more = True
        self._state.begin_whole_moves()
        while more:
            more = False
            for i in range(self._whole.count):
                self._maybe(<Move>self._whole.turns[i].move, self._whole.turns[i].rate[tuning] - lap, tuning)
                more |= self._whole.turns[i].rate[tuning] - lap > 1
            for i in range(self._whole.count if tuning else 0):
                (<Move>self._whole.turns[i].move).observe(self._state)
            lap += 1
        self._state.end_whole_moves()
        return 0

    cdef int _maybe(self, Move move, double chance, bint tuning) except -1 nogil:
        if chance <= 0 or (chance < 1 and uniform(&self._state.tree.random) >= chance):
            return 0
        if move.partner is not None and uniform(&self._state.tree.random) < 0.5:
            self._attempt(move.partner, tuning)
        else:
            self._attempt(move, tuning)
        if self.tolerance:
            with gil:
                self._state.check(self.tolerance)
        return 0

    cdef void _attempt(self, Move move, bint tuning) noexcept nogil:
        if self._ladder.is_cold():
            move.attempt(self._state, tuning)
        else:
            move.propose(self._state)

    cdef void _record(self, Rows* rows) noexcept nogil:
        cdef int i, width = 2 * self._state.tree.taxa - 2
        self._state.tree.write(rows.parents, rows.lengths)
        rows.numbers[0] = self._state.log_likelihood
        rows.numbers[1] = self._state.prior.log_density(self._state.tree) + self._state.parameters.log_density()
        rows.numbers[2] = 0
        if self._state.has_lengths:
            for i in range(edge_count(&self._state.tree.now)):
                rows.numbers[2] += rows.lengths[i]
        else:
            rows.numbers[2] = self._state.attachments.length(self._state.tree.now.focus >> 1)
        for i in range(self._state.parameters.size):
            rows.numbers[3 + i] = self._state.parameters.values[i]
        rows.parents += width
        rows.lengths += width
        rows.numbers += 3 + self._state.parameters.size
