"""The options that divide an alignment into subsets and give each its substitution model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, Field

from cladewright.analyses.config import BaseConfig, OneOrMore
from cladewright.analyses.modelling import file_models
from cladewright.analyses.modelling.ascertainment import ascertainment_warnings, with_variable_sites
from cladewright.analyses.modelling.codon_positions import by_position, misnamed_positions
from cladewright.analyses.modelling.information import with_bounded_rates, without_empty_subsets
from cladewright.errors import InputError, judging
from cladewright.formats.alphabet import NOUNS
from cladewright.formats.read import read_alignment, read_partitions
from cladewright.formats.sets import fault_of, set_key
from cladewright.formats.source import Source
from cladewright.likelihood.layout import SubsetModel
from cladewright.likelihood.models import DEFAULT_MODELS, Model, parse_model
from cladewright.likelihood.spellings import LONGEST_NAME
from cladewright.mcmc.densities import split_form
from cladewright.phylo.alignment import Alignment, DataType, Subset
from cladewright.phylo.taxa import list_names


@dataclass(frozen=True, eq=False)
class ChosenSubset(SubsetModel):
    """A subset with what `checked_subsets` needs to know of the options that made it."""

    warnings: tuple[str, ...] = ()
    must_be_free: bool = False
    """Whether the user asked in so many words for a free rate, or gave the rates a prior of their own."""
    literal: bool = False


def _checked_model(text: str) -> str:
    parse_model(text)
    return text


ModelName = Annotated[str, Field(max_length=LONGEST_NAME), AfterValidator(_checked_model)]


class SubsetRecord(BaseModel):
    name: str
    sites: int
    model: str
    fixed_rate: float | None = None
    """The relative rate of a subset among others, where it is not sampled."""

    @classmethod
    def of(cls, subsets: Sequence[SubsetModel]) -> list["SubsetRecord"]:
        rates = [subset.rate for subset in subsets]
        if rates.count(None) == 1:  # The only free rate has a mean of 1 by itself.
            rates[rates.index(None)] = 1.0
        return [
            cls(name=subset.name, sites=len(subset.sites), model=subset.model.name, fixed_rate=rate)
            for subset, rate in zip(subsets, [None] if rates == [1] else rates, strict=True)
        ]


class SubsetOptions(BaseConfig):
    model: ModelName | None = Field(
        default=None,
        description="The substitution model, by IQ-TREE's name; what braces do not fix is sampled. If not given, "
        "GTR+G4 for DNA, LG+G4 for protein and MK+OWN+ASC for morphology.",
        examples=["GTR+G4", "GTR+I+G4", "HKY+G4", "SYM+G4", "JC", "LG+G4", "WAG+F+G4", "MK+OWN+ASC+G4", "NCM"],
    )
    datatype: Literal["dna", "protein", "standard"] | None = Field(
        default=None, description="Read the alignment as this type, where it is found to be another."
    )
    partition: str | None = Field(
        default=None,
        description="Give subsets of the sites their own parameters: codon, charsets (all of the file's), the name of "
        "one of its partitions, or charsets with commas, each of which may end in :codon.",
        examples=["codon", "charsets"],
    )
    subset_model: OneOrMore = Field(default=[], description="One subset's model, as NAME=MODEL. May be repeated.")
    subset_rates: str | None = Field(
        default=None,
        description="The relative rates of the subsets: free, equal, or fixed:R1,R2,... If not given, they are free "
        "where they can be sampled.",
    )
    literal_subsets: bool = Field(
        default=False,
        description="Take the subsets just as they are defined: count codon positions from the first site whatever the "
        "stop codons show, keep subsets that have no data or too few, and pass over a partition file's types of "
        "data. The warnings stay.",
    )

    def as_begun(self) -> Self:
        """Release 1.0 took subsets literally. It stored every option of theirs but this one."""
        if set(SubsetOptions.model_fields) - self.model_fields_set - {"threads"} == {"literal_subsets"}:
            return self.model_copy(update={"literal_subsets": True})
        return self

    def default_model(self, datatype: DataType) -> str:
        return DEFAULT_MODELS[datatype]

    def read(self, alignment_file: Source, partition_files: Sequence[Source] = ()) -> tuple[Alignment, list[str]]:
        alignment, warnings = read_alignment(alignment_file, self.datatype)
        for source in partition_files:
            alignment, more = read_partitions(source, alignment)
            warnings = warnings + more
        if partition_files and not (self.partition or alignment.block_file):
            # The faults of the file's subsets are sought here, where its name is known.
            with judging(file=partition_files[-1].name):
                self.subsets(alignment, from_file=True, free_rates=False)
        return alignment, warnings

    def subsets(self, alignment: Alignment, *, from_file: bool, free_rates: bool) -> list[SubsetModel]:
        """`from_file` says that the alignment's last partition, or else its charsets, came from a partition file."""
        name = self.partition or ((list(alignment.partitions) or ["charsets"])[-1] if from_file else None)
        warnings: list[str] = []
        with judging("partition" if self.partition else None):
            parts = divide(alignment, name, None if self.literal_subsets else warnings)
        raxml_ng = file_models.spelt_for_raxml_ng(parts)
        subsets, given = [], {}
        for part in parts:
            kind = DataType(alignment.site_types[part.sites[0]])
            if model := self._model_from_file(part, kind, raxml_ng, warnings):
                given[part.name] = model
            model = model or parse_model(self.default_model(kind))
            subsets.append(SubsetModel(part.name, part.sites, model, None if free_rates else 1))
        if free_rates:
            warnings += file_models.cautions(given)
        if from_file and self.partition and not any(part.model for part in parts) and not self.model:
            own = next(reversed(list(alignment.partitions.values())), ())
            if models := file_models.named_models(own):
                warnings.append(f"The option partition sets the partition file aside, with its models: {models}.")
        first, *others = self.overriding(subsets, alignment)
        return [replace(first, warnings=tuple(warnings)), *others]

    def overriding(self, subsets: Sequence[SubsetModel], alignment: Alignment) -> list[ChosenSubset]:
        """Give the subsets the models and rates that the options name."""
        with judging("subset_model"):
            own = self._own_models([subset.name for subset in subsets])
        with judging("subset_rates"):
            rates = self._rates(subsets)
        common = parse_model(self.model) if self.model else None
        types = [DataType(alignment.site_types[subset.sites[0]]) for subset in subsets]
        if common and common.datatype not in (None, *types):
            raise InputError(
                f"The model {common.name} is for {NOUNS[DataType(common.datatype or 0)]}, but the alignment "
                f"holds {' and '.join(NOUNS[kind] for kind in sorted(set(types)))}.",
                remedy=f"Choose a model such as {self.default_model(types[0])}, or set the datatype.",
                option="model",
            )
        result = []
        for subset, kind, rate in zip(subsets, types, rates, strict=True):
            fits = common and common.datatype in (None, kind)
            named = own.get(set_key(subset.name))
            with judging("subset_model" if named else "model" if fits else None):
                model = (named or (common if common and fits else subset.model)).for_data(kind)
                if model.datatype != kind:
                    raise InputError(f"The subset {subset.name} is {NOUNS[kind]}, which {model.name} is not for.")
            chosen = replace(subset, model=model, rate=1 if model.ncm and rate is None else rate)
            must_be_free = self.subset_rates == "free" or "subset_rates" in subset.priors
            result.append(ChosenSubset(**vars(chosen), must_be_free=must_be_free, literal=self.literal_subsets))
        return result

    def _model_from_file(self, subset: Subset, kind: DataType, raxml_ng: bool, warnings: list[str]) -> Model | None:
        """Return the file's model, unless it gives none or an option takes its place."""
        named = [set_key(text.rpartition("=")[0].strip()) for text in self.subset_model]
        if set_key(subset.name) in named or (self.model and parse_model(self.model).datatype in (None, kind)):
            return None
        try:
            return file_models.model_from_file(subset, kind, raxml_ng=raxml_ng)
        except InputError as error:
            if self.literal_subsets and file_models.is_only_a_type(subset.model):
                warnings.append(f"The subset {subset.name} has the default model. {error.problem}")
                return None
            remedy = "The options --subset-model and --model win over the file."
            problem = f"For the subset {subset.name}: {error.problem}"
            raise InputError(problem, remedy=f"{error.remedy or 'Correct the file.'} {remedy}") from None

    def _own_models(self, names: Sequence[str]) -> dict[str, Model]:
        models = {}
        for text in self.subset_model:
            name, _, model = text.rpartition("=")
            if set_key(name.strip()) not in map(set_key, names):
                remedy = f"Write NAME=MODEL, with one of {list_names(names)}."
                raise InputError(f"The subset model {text!r} names no subset.", remedy=remedy)
            models[set_key(name.strip())] = parse_model(model.strip())
        return models

    def _rates(self, subsets: Sequence[SubsetModel]) -> Sequence[float | None]:
        if self.subset_rates is None:
            return [subset.rate for subset in subsets]
        form, numbers = split_form(self.subset_rates, "subset rates", {"free": "", "equal": "", "fixed": "R1,..."})
        if form == "fixed" and len(numbers) != len(subsets):
            raise InputError(f"There are {len(subsets)} subsets, but {len(numbers)} fixed rates.")
        return numbers or [None if form == "free" else 1.0] * len(subsets)


def divide(alignment: Alignment, partition: str | None, warnings: list[str] | None = None) -> list[Subset]:
    """Return subsets that hold every site once, each of one data type.

    Given `warnings` to add to, codon positions follow the stop codons. Otherwise they count from the first site.
    """
    subsets = list(_named_subsets(alignment, partition, warnings)) if partition else []
    uses = np.bincount(np.concatenate([np.empty(0, np.intp), *(each.sites for each in subsets)]), None, alignment.sites)
    if uses.max() > 1:
        site = int(np.argmax(uses > 1))
        holders = [subset.name for subset in subsets if site in subset.sites]
        raise InputError(
            f"Site {site + 1} is in both {holders[0]} and {holders[1]}.", remedy="Name charsets that do not overlap."
        )
    subsets.append(Subset("rest" if subsets else "all", np.flatnonzero(uses == 0)))
    return [piece for subset in subsets for piece in _by_type(alignment, subset)]


def _named_subsets(alignment: Alignment, partition: str, warnings: list[str] | None) -> Iterator[Subset]:
    partitions = {set_key(name): subsets for name, subsets in alignment.partitions.items()}
    charsets = {set_key(name): Subset(name, sites) for name, sites in alignment.charsets.items()}
    if set_key(partition) in partitions:
        yield from partitions[set_key(partition)]
    elif set_key(partition) not in charsets and (fault := fault_of(alignment, partition)):
        raise fault
    elif partition == "codon" and "codon" not in charsets:
        yield from by_position(Subset("", np.flatnonzero(alignment.site_types == DataType.DNA)), alignment, warnings)
    elif partition == "charsets" and charsets:
        # A charset of all sites stands for the whole alignment, and not for a subset.
        yield from (each for each in charsets.values() if len(each.sites) < alignment.sites or len(charsets) == 1)
    else:
        for item in map(str.strip, partition.split(",")):
            if not (subset := charsets.get(set_key(item.removesuffix(":codon")))):
                known = list_names([*alignment.partitions, *alignment.charsets]) or "none"
                remedy = f"Its partitions and charsets are: {known}."
                lacking = InputError(f"The alignment has no partition or charset {item!r}.", remedy=remedy)
                raise fault_of(alignment, item.removesuffix(":codon")) or lacking
            yield from by_position(subset, alignment, warnings) if item.endswith(":codon") else [subset]


def _by_type(alignment: Alignment, subset: Subset) -> Iterator[Subset]:
    types = alignment.site_types[subset.sites]
    kinds = list(dict.fromkeys(types[np.sort(np.unique(types, return_index=True)[1])].tolist()))
    for kind in kinds:
        word = NOUNS[DataType(kind)]
        name = subset.name if len(kinds) == 1 else word if subset.name == "all" else f"{subset.name}_{word}"
        yield Subset(name, subset.sites[types == kind], subset.model)


def checked_subsets(alignment: Alignment, subsets: Sequence[SubsetModel]) -> tuple[list[SubsetModel], list[str]]:
    """Hold the subsets against their data. Return them without what cannot be analysed, and all warnings about them."""
    chosen = [subset for subset in subsets if isinstance(subset, ChosenSubset)]
    warnings = [warning for subset in chosen for warning in subset.warnings] + misnamed_positions(alignment, subsets)
    literal = any(subset.literal for subset in chosen)
    kept, empty = without_empty_subsets(alignment, subsets, insist=literal)
    kept, weak = with_bounded_rates(alignment, kept, insist=literal or any(each.must_be_free for each in chosen))
    kept, constant = with_variable_sites(alignment, kept)
    return kept, warnings + empty + weak + constant + ascertainment_warnings(alignment, kept)
