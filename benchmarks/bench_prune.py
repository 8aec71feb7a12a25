"""`prune` on one core: against the best known subtrees, the paper's searches, and RogueNaRok's order of rogues."""

import subprocess
import tempfile
import time
from pathlib import Path

from cladewright.agreement.landscape import survey
from cladewright.agreement.steps import flags_of, taxon_classes
from cladewright.formats.read import read_trees
from cladewright.formats.source import load_source
from cladewright.posterior.index import index_trees
from tests.posterior.samples import run_job
from tests.support import find_program, shared_folder

BEST_KNOWN = {10: 329, 25: 484}


def prune(path, **options):
    began = time.process_time()
    result, _ = run_job("prune", [path], **options)
    return [step["probability"] for step in result["steps"]], time.process_time() - began


def fungus(path, quick):
    met, curves = True, {}
    for search in ("auto",) if quick else ("auto", "threshold", "metropolis"):
        curves[search], seconds = prune(path, search=search, max_removed=25)
        counts = {k: round(751 * curves[search][k]) for k in BEST_KNOWN}
        print(f"fungus.run1.t, {search}: {counts[10]} of 751 trees at k = 10, {counts[25]} at k = 25; {seconds:.1f} s")
        if search == "auto":
            met = seconds < 60 and all(counts[k] >= known for k, known in BEST_KNOWN.items())
    behind = [k for k in range(26) if curves["auto"][k] < max(curve[k] for curve in curves.values())]
    print(f"  Targets: 329 and 484 within 60 s. The default is behind another search at {len(behind)} values of k.")
    return met and not behind


def roguenarok_order(program, path):
    """Return the rogues in the order in which RogueNaRok drops them, with its default settings."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([program, "-i", path, "-n", "run", "-w", folder], capture_output=True, check=True)
        rows = (Path(folder) / "RogueNaRok_droppedRogues.run").read_text().splitlines()[2:]
    return [name for row in rows for name in row.split("\t")[2].split(",")]


def bootstraps(path):
    curve, seconds = prune(path, target=0.5)
    print(f"150.bs: {curve[-1]:.3f} at k = {len(curve) - 1}; {seconds:.1f} s (target: 0.5)")
    if not (program := find_program("CLADEWRIGHT_ROGUENAROK", "roguenarok-single", "RogueNaRok")):
        print("  RogueNaRok is not installed")
        return False
    sample = read_trees(load_source(path))[0]
    classes, n_taxa = taxon_classes(survey(index_trees([sample]))), len(sample.taxa)

    def probability(removed):
        return classes.weigh(flags_of(tuple(removed), n_taxa))[1].max()

    removed = [sample.taxa.index(name) for name in roguenarok_order(program, path)]
    print(f"  RogueNaRok's order ends at k = {len(removed)}, with {probability(removed):.3f}")
    while probability(removed) < 0.5:
        others = (taxon for taxon in range(n_taxa) if taxon not in removed)
        removed.append(max(others, key=lambda taxon: probability([*removed, taxon])))
    print(f"  Carried on by the best single taxon each time, it reaches 0.5 at k = {len(removed)}")
    return curve[-1] >= 0.5


def run(quick):
    if (shared := shared_folder()) is None:
        print("The public test data is absent: set CLADEWRIGHT_TEST_DATA")
        return False
    samples = shared / "data/samples"
    return fungus(samples / "fungus.run1.t", quick) & bootstraps(samples / "150.bs")
