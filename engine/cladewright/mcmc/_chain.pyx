"""The loop of one chain. It holds no GIL and allocates nothing."""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int32_t, int64_t, uint64_t

from cladewright.likelihood._arena cimport Arena
from cladewright.likelihood._kernel cimport flush_denormals, restore_denormals
from cladewright.likelihood._live_tree cimport edge_count
from cladewright.likelihood._random cimport uniform
from cladewright.mcmc._state cimport State
from cladewright.mcmc.moves._move cimport Move

import numpy as np


cdef enum Phase:
    SAMPLING, TUNING, SCOUTING

cdef struct Turn:
    PyObject* move
    double rate[3]  # by Phase
    bint scouts_only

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

    Which moves are tried depends on the generation and on chance, never on the state. The chain can stop after any
    step, even within a batch of whole moves. That generation is counted only once its batch is over.
    """

    cdef Arena _arena
    cdef State _state
    cdef list _schedule
    cdef Turns _local, _whole
    cdef int64_t _sweep
    cdef bint _in_batch
    cdef int _lap, _turn
    cdef public int64_t generation
    cdef readonly int64_t steps
    """How many this object has taken: the steps of the focus, and the turns of whole moves."""
    cdef public double tolerance
    """If it is not 0, the state checks itself after every move."""

    def __cinit__(self, State state not None, schedule, int64_t sweep):
        if sweep < 1:
            raise ValueError("a sweep needs a generation")
        self._arena = Arena()
        self._state, self._schedule, self._sweep = state, list(schedule), sweep
        self._local = self._turns([entry for entry in schedule if not entry.move.whole])
        self._whole = self._turns([entry for entry in schedule if entry.move.whole])

    cdef Turns _turns(self, list entries) except *:
        cdef Turn* turns = <Turn*>self._arena.reserve(len(entries) * sizeof(Turn))
        cdef int i
        for i, entry in enumerate(entries):
            move = <Move?>entry.move
            turns[i] = Turn(<PyObject*>move, [entry.rate, entry.tuning_rate, entry.scouting_rate], entry.scouts_only)
        return Turns(turns, len(entries))

    def save_batch(self):
        """Return where the chain stands in a batch of whole moves, or nothing if it is between generations."""
        if not self._in_batch:
            return {}
        known = [self._state._subset_heights[subset] for subset in range(self._state._subsets)]
        return {"place": np.array([self._lap, self._turn]), "log_likelihoods": np.where(np.isnan(known), np.inf, known)}

    def restore_batch(self, saved):
        """The log-likelihood of a subset is saved as infinity where it was not known."""
        lap, turn = saved["place"].tolist()
        known = saved["log_likelihoods"]
        if not 0 <= turn < self._whole.count or len(known) != self._state._subsets:
            raise ValueError("the saved batch does not fit the chain")
        self._in_batch, self._lap, self._turn = True, lap, turn
        for subset, log_likelihood in enumerate(np.where(known == np.inf, np.nan, known).tolist()):
            self._state._subset_heights[<int>subset] = log_likelihood

    def run(self, int64_t until, int64_t interval, bint tuning, int64_t most_steps=2**62):
        """Go on to generation `until`, or for so many steps, and return the states at the multiples of `interval`.

        The columns of `numbers` are the log-likelihood, the log prior, the tree length, and the model's values.
        Where edges have no lengths, the tree's length is in parsimony steps.
        """
        if interval < 1 or until <= self.generation or most_steps < 1:
            raise ValueError("a run must go forward")
        first = (self.generation // interval + 1) * interval if self.generation or self._in_batch else 0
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
                self._run(until, interval, TUNING if tuning else SAMPLING, &rows, self.steps + most_steps)
        finally:
            restore_denormals(mode)
        samples = {"generation": generations, "parents": parents, "lengths": lengths, "numbers": numbers}
        taken = generations.searchsorted(self.generation, "right")
        return {name: array[:taken] for name, array in samples.items()}

    def wander(self, int64_t steps, bint observed):
        """Take steps that are no generations: only the tree moves, and nothing is sampled, counted or tuned."""
        cdef uint64_t mode = flush_denormals()
        try:
            with nogil:
                for _ in range(steps):
                    self._step(SCOUTING, observed)
        finally:
            restore_denormals(mode)

    cdef int _run(self, int64_t until, int64_t interval, Phase phase, Rows* rows, int64_t last_step) except -1 nogil:
        if self.generation == 0 and not self._in_batch:
            self._record(rows)
        while self.generation < until and self.steps < last_step:
            if not self._in_batch:
                self._step(phase, True)
                if (self.generation + 1) % self._sweep == 0:
                    self._state.begin_whole_moves()
                    self._in_batch, self._lap, self._turn = True, 0, 0
            if self._in_batch:
                self._try_whole_moves(phase, last_step)
            if self._in_batch:
                break
            self.generation += 1
            if self.generation % interval == 0:
                self._record(rows)
        return 0

    cdef int _step(self, Phase phase, bint observed) except -1 nogil:
        cdef int i
        self.steps += 1
        self._state.step_on()
        for i in range(self._local.count):
            if observed and (phase == SCOUTING or not self._local.turns[i].scouts_only):
                (<Move>self._local.turns[i].move).observe(self._state)
            self._maybe(<Move>self._local.turns[i].move, self._local.turns[i].rate[<int>phase], phase)
        return 0

    cdef int _try_whole_moves(self, Phase phase, int64_t last_step) except -1 nogil:
        """Go through the moves again and again, until each has had as many turns as its rate says."""
        cdef int i
        cdef double left
        while self._in_batch:
            while self._turn < self._whole.count:
                left = self._whole.turns[self._turn].rate[<int>phase] - self._lap
                if left > 0:
                    if self.steps >= last_step:
                        return 0
                    self.steps += 1
                    self._maybe(<Move>self._whole.turns[self._turn].move, left, phase)
                self._turn += 1
            self._in_batch = False
            for i in range(self._whole.count):
                (<Move>self._whole.turns[i].move).observe(self._state)
                self._in_batch |= self._whole.turns[i].rate[<int>phase] - self._lap > 1
            self._lap, self._turn = self._lap + 1, 0
        self._state.end_whole_moves()
        return 0

    cdef int _maybe(self, Move move, double chance, Phase phase) except -1 nogil:
        if chance <= 0 or (chance < 1 and uniform(&self._state.tree.random) >= chance):
            return 0
        if move.partner is not None and uniform(&self._state.tree.random) < 0.5:
            self._attempt(move.partner, phase)
        else:
            self._attempt(move, phase)
        if self.tolerance:
            with gil:
                self._state.check(self.tolerance)
        return 0

    cdef void _attempt(self, Move move, Phase phase) noexcept nogil:
        if phase == SCOUTING:
            move.propose(self._state)
        else:
            move.attempt(self._state, phase == TUNING)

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
