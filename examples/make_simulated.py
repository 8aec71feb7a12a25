"""Write the simulated examples that the forms and `cladewright examples` offer: `python examples/make_simulated.py`."""

import re
from pathlib import Path

from cladewright.analyses.local.job import Job
from cladewright.formats.nexus_trees import write_trees
from cladewright.formats.read import read_trees
from cladewright.formats.source import Source
from cladewright_frontend import forms

FOLDER = Path(__file__).parents[1] / "frontend/cladewright_frontend" / forms.EXAMPLES.name
MODEL = "HKY{4}+F{0.3,0.2,0.2,0.3}+G4{0.8}"
TREES_IN_A_RUN = 700
N_LOCI = 12

# The edge above Delta, Epsilon and Zeta is too short to be found, so the result has something to be unsure of.
TREE = (
    "(Alpha:0.16,(Beta:0.07,Gamma:0.09):0.06,((((Delta:0.05,Epsilon:0.06):0.04,Zeta:0.1):0.003,"
    "(Eta:0.06,Theta:0.04):0.05):0.05,(Iota:0.08,Kappa:0.11):0.07):0.05);\n"
)
# Every third locus has another history, in which Gamma and Iota have changed places.
OTHER_TREE = TREE.replace("Gamma", "@").replace("Iota", "Gamma").replace("@", "Iota")


# For the audit. The edge above Delta, Epsilon and Zeta is absent, Mu is barely sequenced, and in every third gene
# Beta and Gamma have changed places.
AUDITED = (
    "(Alpha:0.15,(Beta:0.07,(Gamma:0.05,Lambda:0.06):0.05):0.06,(((Delta:0.06,Epsilon:0.07):0.04,Zeta:0.11,"
    "((Eta:0.05,Mu:0.05):0.02,Theta:0.06):0.05):0.05,(Iota:0.08,Kappa:0.1):0.07):0.05);"
)
# These were picked because chance then favours one resolution of the polytomy, which gives the audit something to find.
GENE_SEEDS = (725, 564, 623, 961, 204, 28)


def simulated(tree: str, sites: int, seed: int) -> str:
    options = {"model": MODEL, "sites": sites, "seed": seed}
    return Job("simulate", [Source("tree", tree.encode())], options).run().files["alignment.fasta"]()


def rows(fasta: str) -> dict[str, str]:
    return {name: "".join(lines) for name, *lines in (entry.split() for entry in fasta.split(">")[1:])}


def runs_with_a_rogue(generations: int = 400_000) -> dict[str, str]:
    """Kappa is sequenced at only a few sites, so it wanders through the sampled trees."""
    alignment = rows(simulated(TREE, 600, seed=2))
    alignment["Kappa"] = alignment["Kappa"][:12].ljust(600, "?")
    fasta = "".join(f">{name}\n{row}\n" for name, row in alignment.items())
    options = {"model": "HKY+G4", "generations": generations, "seed": 1}
    files = Job("infer", [Source("simulated", fasta.encode())], options).run().files
    runs = {}
    for name in ("run1.t", "run2.t"):
        sample, _ = read_trees(Source(name, "".join(files[name]()).encode()))
        text = write_trees(sample.select(slice(None, None, len(sample) // TREES_IN_A_RUN)))
        runs[f"file/simulated.{name}"] = re.sub(r":([\d.e+-]+)", lambda length: f":{float(length[1]):.2g}", text)
    return runs


def loci() -> str:
    parts = [rows(simulated(TREE if locus % 3 else OTHER_TREE, 300, seed=10 + locus)) for locus in range(N_LOCI)]
    return joined(parts, "Simulated loci. Every third has another tree than the rest.")


def genes_to_audit() -> str:
    other = AUDITED.replace("Beta", "@").replace("Gamma", "Beta").replace("@", "Gamma")
    parts = [rows(simulated(AUDITED if gene % 3 else other, 250, seed)) for gene, seed in enumerate(GENE_SEEDS)]
    for part in parts:
        part["Mu"] = part["Mu"][:2].ljust(250, "?")
    return joined(parts, "Simulated genes, with a polytomy, a rogue taxon and a conflict for the audit to find.")


def joined(parts: list[dict[str, str]], comment: str) -> str:
    sites = len(parts[0]["Alpha"])
    lines = [
        "#NEXUS",
        f"[{comment}]",
        "begin data;",
        f"dimensions ntax={len(parts[0])} nchar={len(parts) * sites};",
        "format datatype=dna;",
        "matrix",
        *(f"{name:<8}{''.join(part[name] for part in parts)}" for name in parts[0]),
        ";",
        "end;",
        "begin sets;",
        *(f"charset locus{locus + 1} = {locus * sites + 1}-{(locus + 1) * sites};" for locus in range(len(parts))),
        "end;",
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    files = {
        "tree/simulated.nwk": TREE,
        "alignment/simulated.fasta": simulated(TREE, 600, seed=1),
        "input/simulated-loci.nex": loci(),
        "audit/simulated-genes.nex": genes_to_audit(),
        **runs_with_a_rogue(),
    }
    for name, text in files.items():
        (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
        (FOLDER / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
