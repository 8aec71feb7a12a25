"""The `result.json` of `concord`."""

from pydantic import BaseModel, Field

from cladewright.analyses.config import BaseResult
from cladewright.analyses.protocol import Status


class Interval(BaseModel):
    """A posterior mean and its equal-tailed 95% interval."""

    mean: float
    low: float
    high: float


class CountDistribution(BaseModel):
    """The probabilities of the whole numbers from `first` up."""

    first: int
    probabilities: list[float]


class Density(BaseModel):
    """The probabilities of equal bins from `low` to `high`, which hold nearly all of a distribution."""

    low: float
    high: float
    probabilities: list[float]


class Factor(BaseModel):
    sample_wide: Interval
    genome_wide: Interval
    error: float = Field(description="The Monte Carlo standard error of the sample-wide mean.")
    by_run: list[float]
    distribution: CountDistribution = Field(description="Of the number of sampled loci.")
    genome_distribution: Density | None = None


class ByLocus(BaseModel):
    """The probability of a split in each of `loci`; null where a locus lacks the taxa to tell."""

    before: list[float | None]
    after: list[float | None]


class SplitFactor(Factor):
    taxa: list[str]
    in_tree: bool
    rival: int | None = Field(description="For a split of the tree: where in `splits` its strongest rival is.")
    by_locus: ByLocus | None = Field(description="For a tracked split.")


class TopologyFactor(Factor):
    newick: str


class PopulationEdgeRecord(BaseModel):
    taxa: list[str]
    groups: list[list[str]] = Field(description="The four sets of taxa around the edge, the first two on one side.")
    factors: list[float] = Field(description="The mean factor of the quartets around it, and of their two rivals.")
    length: float = Field(description="In coalescent units, at most 10.")


class DistinctTrees(Interval):
    error: float
    distribution: CountDistribution
    prior: CountDistribution


class Convergence(BaseModel):
    converged: bool
    precision: float
    largest_error: float
    sweeps: int = Field(description="Of each run, of which the first quarter is burn-in.")
    runs: int
    swap_rate: float | None = Field(description="The share of accepted swaps between heated chains.")


class AlphaRecord(BaseModel):
    """One of the values of alpha that are shown side by side."""

    alpha: str
    posterior: Interval | None = Field(description="Of alpha, if it is estimated.")
    prior_agreement: float = Field(description="The prior chance that two loci share a tree.")
    agreement: float = Field(description="The posterior chance of the same.")
    distinct_trees: DistinctTrees
    convergence: Convergence
    concordance_tree: str
    same_tree: bool = Field(description="Whether its topology is that of the first alpha.")
    factors: list[Interval] = Field(description="Sample-wide, for each of `splits`.")
    genome_factors: list[Interval] = Field(description="Genome-wide, for each of `splits`.")


class LocusBelief(BaseModel):
    probability: float = Field(description="Of the locus's likeliest topology.")
    newick: str | None = Field(description="That topology. Large analyses keep it in locus_topologies.csv alone.")
    agreement: float | None = Field(description="The mean probability of the concordance tree's splits.")


class FirstStage(BaseModel):
    converged: bool
    effective_trees: float
    generations: int


class LocusRecord(BaseModel):
    name: str
    taxa: int
    trees: int | None
    topologies: int
    unseen: float | None = Field(description="An estimate of the probability of the topologies that were not sampled.")
    first_stage: FirstStage | None
    before: LocusBelief
    after: LocusBelief
    changed: bool = Field(description="Whether its likeliest topology is another one after the second stage.")
    sharing: float = Field(description="The probability that it has the same tree as a random other locus.")
    alone: float = Field(description="The probability that no other locus has its tree.")
    outlier: bool


class LeftOut(BaseModel):
    name: str
    reason: str


class LocusMap(BaseModel):
    """Classical scaling of the probability that two loci have different trees."""

    loci: list[int] = Field(description="Places in `loci`.")
    x: list[float]
    y: list[float]
    explained: float
    sampled: bool = Field(description="Whether there were too many loci to compare them all.")


class QuartetRecord(BaseModel):
    possible: int
    analysed: int
    written: int = Field(description="Those analysed that at least one locus has.")
    sampled: bool
    alpha: str


class ConcordResult(BaseResult):
    status: Status
    taxa: list[str]
    loci_by_taxon: dict[str, int] = Field(description="How many loci have each taxon.")
    burnin: float = Field(description="The fraction that was cut from the input's chains of trees.")
    splits: list[SplitFactor] = Field(description="By falling factor: down to 0.01, and all in the tree or tracked.")
    concordance_tree: str
    population_tree: str
    population_edges: list[PopulationEdgeRecord]
    topologies: list[TopologyFactor]
    distinct_trees: DistinctTrees
    convergence: Convergence
    alphas: list[AlphaRecord]
    loci: list[LocusRecord]
    left_out: list[LeftOut]
    unsampled: list[str] = Field(description="The loci that a job which was cut short had not reached.")
    locus_map: LocusMap
    quartets: QuartetRecord | None
