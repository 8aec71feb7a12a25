"""One slice of one run. All its work is done in pieces, between which it looks at the budget."""

import time
from dataclasses import replace

import numpy as np

from cladewright.analyses.arrays import Arrays
from cladewright.analyses.protocol import LONGEST_SLICE, Budget
from cladewright.mcmc.sampler import Sampler
from cladewright.mcmc.start import SetUp
from cladewright.mcmc.target import Target

BURST_SECONDS = 0.05
"""How long the compiled loop runs before the budget is looked at."""
FEWEST_STEPS = 64
"""A slice with no budget left still sets its run up and takes so many steps, if that fits in one burst of CPU time."""
SLOW_RESTORING, RESTORING_SHARE = 0.1, 0.05
"""If restoring a run takes over so many seconds, its slice overruns the budget until that is this share of it."""


def run_slice(
    target: Target, seed: np.random.SeedSequence, saved: Arrays | None, until: int, interval: int, budget: Budget
) -> tuple[Arrays, list[Arrays]]:
    """Take a run towards generation `until`, and return its checkpoint and its new samples."""
    began, grace = time.monotonic(), time.thread_time() + BURST_SECONDS
    if saved is None or SetUp.is_saved_in(saved):
        set_up = SetUp.begin(target, seed) if saved is None else SetUp.restore(target, saved)
        while not set_up.is_done:
            set_up.advance()
            if budget.spent() and time.thread_time() >= grace and not set_up.is_done:
                return set_up.checkpoint(), []
        sampler, chunks = Sampler.after(set_up), []
        del set_up
    else:
        sampler = Sampler.restore(target, saved)
        # The first step computes every node's partials.
        chunks = sampler.run(until, interval, 1, budget.threads)
        budget = _drawn_out(budget, began)
    burst = 1
    while sampler.generation < until:
        if budget.spent() and (sampler.chain.steps >= FEWEST_STEPS or time.thread_time() >= grace):
            break
        began, steps = time.monotonic(), sampler.chain.steps
        chunks += sampler.run(until, interval, burst, budget.threads)
        seconds = time.monotonic() - began
        # A burst that was spent on a piece of other work says nothing of what steps cost.
        if seconds < BURST_SECONDS / 4 and sampler.chain.steps >= steps + burst:
            burst *= 4
        elif seconds > 4 * BURST_SECONDS:
            burst = max(burst // 4, 1)
    return sampler.checkpoint(), chunks


def _drawn_out(budget: Budget, began: float) -> Budget:
    """Every slice must restore its chain, so short ones would spend most of their time on that."""
    seconds = time.monotonic() - began
    if seconds <= SLOW_RESTORING or budget.deadline <= began:
        return budget
    return replace(budget, deadline=max(budget.deadline, began + min(seconds / RESTORING_SHARE, LONGEST_SLICE)))
