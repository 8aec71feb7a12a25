"""How often each verdict of `audit` is right, on simulated data."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from validation.audited import FLAGS, HKY, Setting

MANY_CHANGES = 25
FIRST_SEED = 30_000
"""The prior of the check and the rules were chosen on lower seeds."""
RESOLVED = [
    Setting("long edges", 200, taxa=12, mean=0.25, sites=600),
    Setting("unequal rates", 200, taxa=12, mean=0.08, sites=1000, truth=HKY, model="GTR+G4"),
    Setting("short edges", 30, taxa=24, mean=0.01, sites=3000),
    Setting("many sites", 30, taxa=10, mean=0.02, sites=30_000),
    Setting("a barely sequenced taxon", 60, taxa=12, mean=0.08, sites=1000, barely_sequenced=True),
    Setting("loci that agree", 25, taxa=8, mean=0.06, sites=300, loci=9, absent=0.1),
]
STARS = [
    Setting("stars of 4", 1200, taxa=4, mean=0.1, sites=20_000, polytomy_chance=1),
    Setting("short stars of 5", 1200, taxa=5, mean=0.02, sites=1000, polytomy_chance=1),
    Setting("long stars of 5", 1200, taxa=5, mean=0.25, sites=600, polytomy_chance=1),
    Setting("polytomies within trees", 600, taxa=12, mean=0.1, sites=2000, polytomy_chance=0.5),
]
CONFLICT = [Setting("loci that conflict", 60, taxa=8, mean=0.06, sites=300, loci=9, conflict=True)]
RIGHT_IF = {
    "robust": lambda each: each.share >= 0.75,
    "may be a polytomy": lambda each: each.share < 1 or each.changes < MANY_CHANGES,
    "depends on the prior": lambda each: each.share < 1 or each.changes < MANY_CHANGES,
    "loci disagree": lambda each: each.share < 1,
    "unsettled by a rogue taxon": lambda each: each.holds_without_rogues,
}


def long_true(findings):
    return [each for each in findings if each.share == 1 and each.changes >= MANY_CHANGES]


def confidently_false(findings):
    """Among loci that conflict, a split is false if no more than half of them have it."""
    return [each for each in findings if each.share <= 0.5 and each.probability > 0.95]


def flagged_share(label, findings):
    verdicts = Counter(each.verdict or "not in the consensus" for each in findings)
    flagged = sum(verdicts[flag] for flag in FLAGS)
    print(f"{label}: {flagged} of {len(findings)} flagged ({flagged / len(findings):.1%}); {dict(verdicts)}")
    return flagged / len(findings)


def test_true_edges_are_seldom_flagged_and_false_splits_mostly():
    found = {}
    with ProcessPoolExecutor(2) as pool:
        for setting in (*RESOLVED, *STARS, *CONFLICT):
            replicates = pool.map(setting.findings, range(FIRST_SEED, FIRST_SEED + setting.replicates))
            found[setting] = [each for findings in replicates for each in findings]

    def pooled(settings):
        return [each for setting in settings for each in found[setting]]

    alarms = [flagged_share(f"True, {each.name}", long_true(found[each])) for each in (*RESOLVED, STARS[-1], *CONFLICT)]
    flagged_share("True, all", long_true(pooled(found)))
    for setting in STARS:
        flagged_share(f"False, {setting.name}", confidently_false(found[setting]))
    stars = flagged_share("False, all stars", confidently_false(pooled(STARS)))
    conflict = flagged_share("False, loci that conflict", confidently_false(pooled(CONFLICT)))

    right = {}
    for verdict in (*RIGHT_IF, "unclear", "weak"):
        given = [each for each in pooled(found) if each.verdict == verdict]
        true, probability = np.mean([(each.share > 0.5, each.probability) for each in given], axis=0)
        right[verdict] = np.mean([RIGHT_IF[verdict](each) for each in given]) if verdict in RIGHT_IF else np.nan
        print(f"{verdict}: {len(given)} splits, right {right[verdict]:.1%}, true {true:.1%}, mean p {probability:.3f}")

    assert max(alarms) <= 0.02
    assert min(stars, conflict) >= 0.8
    assert right["robust"] >= 0.95
    assert min(right[verdict] for verdict in RIGHT_IF) >= 0.8
