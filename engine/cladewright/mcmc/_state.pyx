"""The state of one chain, and the Metropolis-Hastings-Green decision.

The state includes a *focus*: one of the 2E directed edges of the tree, all equally likely. Local moves act at the
focus, which then takes a step round the tree. That step only permutes the directed edges, so it keeps the
distribution, and it puts each move a single node update away from the last. The target is thus

    prior(tree, parameters) likelihood^power / 2E,

whose margin is the posterior. `log_ratio` holds the 1 / 2E, so a move's own Hastings ratio has no term for choosing
its edge.
"""

cimport cython
from libc.math cimport INFINITY, NAN, exp, isnan, log, sqrt

from cladewright.likelihood._live_tree cimport edge_count, next_of
from cladewright.likelihood._parts cimport EVERY_SUBSET
from cladewright.likelihood._random cimport uniform
from cladewright.mcmc._density cimport log_at
from cladewright.mcmc._fit cimport gamma_fit, log_proposal

cdef double FIT_START = 0.01
cdef double FIT_LONGEST = 100
# The least share of either peak in a proposal with a spike, in case its mass is misjudged. It is a guess.
cdef double LEAST_SHARE = 0.02


@cython.final
cdef class State:
    def __cinit__(self, target, LiveTree tree not None, values, int real_size):
        self._arena = Arena()
        self.tree = tree
        self.power, self.has_lengths = target.power, not target.layout.ncm
        self.likelihood = Likelihood(tree, target.layout.parts, values, real_size)
        self.attachments = Attachments(tree, target.state_sets)
        self.keys = SplitKeys(tree)
        self.prior = TreePrior(target.priors, tree.taxa)
        self.parameters = Parameters(target.layout, target.densities, values)
        self._subsets = target.layout.subsets
        self._subset_heights = <double*>self._arena.reserve(self._subsets * sizeof(double))
        self.log_tree_prior = self.prior.log_density(tree)

    @property
    def values(self):
        return [self.parameters.values[i] for i in range(self.parameters.size)]

    def evaluate(self):
        """Set the log-likelihood afresh."""
        self.log_likelihood = self.likelihood.whole_pass(self.tree.now.focus >> 1)

    def move_to(self, LiveTree tree not None):
        """Put the chain on another tree. This is no move of the chain's own."""
        self.tree.become(tree)
        self.has_focus_fit = False
        self.log_tree_prior = self.prior.log_density(self.tree)
        self.evaluate()

    def check(self, double tolerance):
        """Compare all that is cached with its recomputed value."""
        cdef int edge = self.tree.now.focus >> 1
        self.likelihood.set_values(self.parameters.values)
        fresh = self.likelihood.whole_pass(edge)
        for what, cached, recomputed in (
            ("log-likelihood", self.log_likelihood, fresh),
            ("log-likelihood of the kept partials", self.height(edge), fresh),
            ("log prior", self.log_tree_prior, self.prior.log_density(self.tree)),
        ):
            if not abs(cached - recomputed) <= tolerance:
                raise AssertionError(f"the {what} is {cached}, but {recomputed} when recomputed")

    cdef void step_on(self) noexcept nogil:
        """Leave the node that the focus faces by the next edge of its ring. At a tip, that turns back."""
        self.tree.now.focus = next_of(self.tree, self.tree.now.focus) ^ 1
        self.has_focus_fit = False

    cdef Fit fit(self, int edge) noexcept nogil:
        """Match a gamma to the first two derivatives of an edge's log posterior, and again at that gamma's mean.

        The search starts from a fixed length, so the result does not depend on the edge's own. That makes a draw
        from it an independence proposal, whose density is known for the reverse move too.
        """
        cdef double data[2]
        cdef double prior[2]
        cdef int kind = self.tree.edges[edge].kind
        cdef double longest = min(FIT_LONGEST, self.prior.by_kind[kind].each.limit / 2)
        cdef double least_shape = min(1.0, 1 + self.prior.by_kind[kind].each.power)
        cdef double length = min(FIT_START, longest), shape = 1, mean = length, rate, moved
        for _ in range(8):
            self.likelihood.slopes(edge, length, data)
            self.prior.slopes(self.tree, edge, length, prior)
            shape = 1 - length * length * (self.power * data[1] + prior[1])
            if not least_shape < shape < INFINITY:
                shape = least_shape
            rate = (shape - 1) / length - (self.power * data[0] + prior[0])
            mean = min(8 * length, longest)
            if mean * rate > shape and rate < INFINITY:
                mean = shape / rate
            moved = (mean - length) / sqrt(mean * length)
            if moved * moved * sqrt(shape) < 0.5:
                break
            length = mean
        cdef Fit fit = gamma_fit(shape, mean)
        if self.prior.by_kind[kind].spike.share:
            fit.spike = self._fit_spike(edge, fit)
        return fit

    cdef Spike _fit_spike(self, int edge, Fit slab) noexcept nogil:
        """Tilt the prior's spike by the slope of the log-likelihood, and weigh it against the fit to the slab.

        The mass of each peak is estimated as its density over that of its proposal, at the proposal's mean.
        """
        cdef double data[2]
        cdef int kind = self.tree.edges[edge].kind
        cdef Spike prior = self.prior.by_kind[kind].spike
        self.likelihood.slopes(edge, prior.mean, data)
        cdef double tilt = 1 - self.power * data[0] * prior.mean
        cdef double mean = prior.mean / (tilt if 0.25 < tilt < INFINITY else 0.25)
        cdef double log_odds = (
            self.power * (self.likelihood.height(edge, mean) - self.likelihood.height(edge, slab.mean))
            + log(prior.share / (1 - prior.share) * mean / prior.mean) - mean / prior.mean + 1
            - log_at(&self.prior.by_kind[kind].each, slab.mean) + log_proposal(slab, slab.mean)
        )
        return Spike(0.5 if isnan(log_odds) else LEAST_SHARE + (1 - 2 * LEAST_SHARE) / (1 + exp(-log_odds)), mean)

    cdef Fit focus_fit(self) noexcept nogil:
        if not self.has_focus_fit:
            self._focus_fit = self.fit(self.tree.now.focus >> 1)
            self.has_focus_fit = True
        return self._focus_fit

    cdef double height(self, int edge) noexcept nogil:
        """The log-likelihood of the tree as it stands, evaluated at this edge."""
        return self.likelihood.height(edge, self.tree.edges[edge].length)

    cdef void begin(self) noexcept nogil:
        """Begin a local trial. Partials that the present tree needs anyway are computed first, to outlive it."""
        self.likelihood.update(self.tree.now.focus >> 1)
        self.tree.begin()

    cdef double log_ratio(self, double log_likelihood) noexcept nogil:
        """Of the target after the trial to the target before."""
        cdef double ratio = self.power * (log_likelihood - self.log_likelihood) + self.prior.change(self.tree)
        if edge_count(&self.tree.now) != edge_count(&self.tree.before):
            ratio += log(<double>edge_count(&self.tree.before) / edge_count(&self.tree.now))
        return ratio

    cdef bint passes(self, double log_ratio) noexcept nogil:
        """True with probability min(1, ratio). A ratio that is NaN or infinite comes from a state out of range."""
        return log_ratio < INFINITY and (log_ratio >= 0 or log(uniform(&self.tree.random)) < log_ratio)

    cdef void accept(self, double log_likelihood) noexcept nogil:
        self.log_likelihood = log_likelihood
        self.log_tree_prior += self.prior.change(self.tree)
        self.has_focus_fit = False
        self.tree.commit()

    cdef bint decide(self, double log_likelihood, double log_hastings) noexcept nogil:
        if self.passes(self.log_ratio(log_likelihood) + log_hastings):
            self.accept(log_likelihood)
            return True
        self.tree.roll_back()
        return False

    cdef void begin_whole_moves(self) noexcept nogil:
        """Moves that change every node come in a batch, after which the kept partials are computed once."""
        self._forget_subsets()

    cdef void know_subset(self, int subset) noexcept nogil:
        """Work out a subset's present log-likelihood. A move that changes the tree calls this before it does."""
        if isnan(self._subset_heights[subset]):
            self.likelihood.set_values(self.parameters.values)
            self._subset_heights[subset] = self.likelihood.stream(self.tree.now.focus >> 1, subset)

    cdef bint decide_whole(self, int subset, double log_hastings) noexcept nogil:
        """Decide on the proposed parameters and the trial, which change only this subset's likelihood, or all."""
        cdef int edge = self.tree.now.focus >> 1
        cdef double height = NAN, others = 0
        log_hastings += self.parameters.change()
        if -INFINITY < log_hastings < INFINITY:
            if subset != EVERY_SUBSET:
                self.know_subset(subset)
                others = self.log_likelihood - self._subset_heights[subset]
            self.likelihood.set_values(self.parameters.proposed)
            height = self.likelihood.stream(edge, subset)
        cdef bint accepted = self.decide(others + height, log_hastings)
        self.parameters.settle(accepted)
        if accepted:
            self.tree.forget_partials()
            if subset == EVERY_SUBSET:
                self._forget_subsets()
            else:
                self._subset_heights[subset] = height
        return accepted

    cdef void end_whole_moves(self) noexcept nogil:
        self.likelihood.set_values(self.parameters.values)
        self.tree.recount()

    cdef void _forget_subsets(self) noexcept nogil:
        cdef int subset
        for subset in range(self._subsets):
            self._subset_heights[subset] = NAN
