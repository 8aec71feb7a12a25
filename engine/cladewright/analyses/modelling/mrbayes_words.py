"""The commands and options of MrBayes 3.2.7, and how a block spells them.

The lists are those of its `help`, with the few older options that it still takes.
"""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from cladewright.formats.document import excerpt
from cladewright.formats.names import unquote
from cladewright.formats.nexus import QUOTED

MODEL_COMMANDS = ("lset", "prset", "link", "unlink", "exclude", "include", "delete", "restore", "ctype")
RUN_COMMANDS = ("mcmc", "ss")
_OTHER_COMMANDS = (
    "charset partition taxset outgroup set mcmcp ssp propset execute quit "
    # These define what only a later lset or prset can put in force.
    "calibrate constraint databreaks pairs speciespartition "
    # These choose where the chain starts and what is shown.
    "about acknowledgments charstat citations comparetree disclaimer help log manual plot report showbeagle showmatrix "
    "showmcmctrees showmodel showmoves showparams showusertrees startvals sump sumss sumt taxastat version"
)
COMMANDS = (*MODEL_COMMANDS, *RUN_COMMANDS, *_OTHER_COMMANDS.split())

_ANY, _NUMBER, _YES_NO = "", "#", "yes no"
_AGES = "fixed uniform offsetexponential truncatednormal lognormal offsetlognormal gamma offsetgamma"


def _each(keys: str, values: str) -> dict[str, str]:
    return dict.fromkeys(keys.split(), values)


_LSET = {
    "applyto": _ANY,
    "nucmodel": "4by4 doublet codon protein",
    "nst": "1 2 6 mixed",
    "code": "universal vertmt invermt yeast mycoplasma ciliate echinoderm euplotid metmt",
    "ploidy": "haploid diploid zlinked",
    "rates": "equal gamma lnorm propinv invgamma adgamma kmixture",
    "omegavar": "equal ny98 m3 m10",
    "coding": "all variable informative nosingletons noabsencesites nopresencesites nosingletonabsence "
    "nosingletonpresence",
    **_each("ngammacat nlnormcat nmixtcat nbetacat gibbsfreq", _NUMBER),
    **_each("covarion parsmodel usegibbs augment", _YES_NO),
}
_PRSET = {
    "applyto": _ANY,
    "aamodelpr": "fixed mixed",
    "revratepr": "symdir",
    "topologypr": "uniform constraints fixed speciestree",
    "brlenspr": "unconstrained clock fixed",
    "treeagepr": _AGES,
    "samplestrat": "random diversity cluster fossiltip",
    "sampleprob": _NUMBER,
    "popsizepr": "lognormal gamma uniform normal fixed",
    "popvarpr": "equal variable",
    "growthpr": "uniform exponential normal fixed",
    "nodeagepr": "unconstrained calibrated",
    "clockratepr": "fixed normal lognormal exponential gamma",
    "clockvarpr": "strict cpp tk02 igr mixed bm ibr",
    "cppmultdevpr": "fixed",
    **_each("tratiopr ny98omega1pr extinctionpr fossilizationpr", "beta fixed"),
    **_each("revmatpr aarevmatpr omegapr codoncatfreqs statefreqpr", "dirichlet fixed"),
    **_each("m3omegapr cppratepr", "exponential fixed"),
    **_each("pinvarpr ratecorrpr", "uniform fixed"),
    **_each("ratepr generatepr", "fixed variable dirichlet"),
    **_each(
        "shapepr ny98omega3pr covswitchpr symdirihyperpr speciationpr tk02varpr igrvarpr mixedvarpr bmvarpr ibrvarpr",
        "uniform exponential fixed",
    ),
}
_LINK = _each(
    "tratio revmat omega statefreq shape pinvar correlation ratemultiplier switchrates topology brlens speciationrate "
    "extinctionrate fossilizationrate popsize growthrate aamodel cpprate cppmultdev cppevents tk02var tk02branchrates "
    "igrvar igrbranchrates mixedvar mixedbrchrates",
    _ANY,
)
_SET = {
    "beagledevice": "cpu gpu",
    "beagleprecision": "single double",
    "beaglescaling": "always dynamic",
    **_each("partition speciespartition dir", _ANY),
    **_each("seed swapseed precision npthreads beagleresource beaglethreadcount beaglefreq", _NUMBER),
    **_each(
        "autoclose nowarnings autoreplace quitonerror scientific usebeagle beaglesse beaglethreads beaglefloattips "
        "beagleopenmp",
        _YES_NO,
    ),
}
_MCMC = {
    "diagnstat": "avgstddev maxstddev",
    "startparams": "current reset",
    "starttree": "current random parsimony",
    **_each("filename reweight startingtrees", _ANY),
    **_each(
        "ngen nruns nchains temp swapfreq nswaps samplefreq printfreq printmax diagnfreq minpartfreq burnin burninfrac "
        "stopval checkfreq nperts tunefreq seed swapseed runidseed",
        _NUMBER,
    ),
    **_each(
        "data printall mcmcdiagn allchains allcomps relburnin stoprule savetrees savebrlens checkpoint ordertaxa "
        "append autotune swapadjacent",
        _YES_NO,
    ),
}
_SS = {**_MCMC, **_each("alpha burninss nsteps", _NUMBER), "fromprior": _YES_NO}
OPTIONS: Mapping[str, Mapping[str, str]] = {
    "lset": _LSET,
    "prset": _PRSET,
    "set": _SET,
    **dict.fromkeys(("link", "unlink"), _LINK),
    **dict.fromkeys(("mcmc", "mcmcp"), _MCMC),
    **dict.fromkeys(("ss", "ssp"), _SS),
}
"""For each command that takes KEY=VALUE, the words that each key's value may start with."""

_PAIR = re.compile(rf"\s*+(\w++)\s*+=\s*+(\([^()]*\)|{QUOTED}|[^\s(:]++(?:\s*:\s*[^\s(]+)?(?:\s*\([^()]*\))?)")


class Unreadable(Exception):
    """Words that MrBayes would not take. The message says why, as a clause."""


def completed(word: str, words: Collection[str]) -> str | None:
    """Return the word that this one stands for. MrBayes takes any start of a word that is not ambiguous."""
    matches = [each for each in words if each.startswith(word.lower())]
    return word.lower() if word.lower() in matches else matches[0] if len(matches) == 1 and word else None


def known(word: str, words: Collection[str], what: str) -> str:
    """Return the word that this one stands for, or say which it may have been meant for."""
    if found := completed(word, words):
        return found
    if word and (several := [each for each in words if each.startswith(word.lower())]):
        raise Unreadable(f"{word} could be {' or '.join(several[:4])}")
    close = difflib.get_close_matches(word.lower()[:40], words, n=1)
    raise Unreadable(f"MrBayes has no such {what}" + (f", but it has {close[0]}" if close else ""))


def split_call(text: str) -> tuple[str, tuple[str, ...]]:
    """Split `name(1, 2)` into its name and its arguments."""
    name, _, arguments = text.lower().partition("(")
    return name.strip(), tuple(re.findall(r"[^\s,)]+", arguments))


@dataclass(frozen=True)
class Setting:
    """One KEY=VALUE of a command, with its words written out."""

    verb: str
    key: str
    value: str
    """As it was typed."""
    form: str
    """The word that the value starts with, such as `exponential`."""

    @classmethod
    def parse(cls, verb: str, key: str, value: str) -> "Setting":
        key = known(key, OPTIONS[verb], "option")
        allowed = OPTIONS[verb][key]
        if allowed == _ANY:
            return cls(verb, key, value, unquote(value))
        if allowed == _NUMBER:
            if not re.fullmatch(r"[-+]?(?:\d++\.?\d*+|\.\d+)(?:[eE][-+]?\d+)?", value):
                raise Unreadable("it takes a number")
            return cls(verb, key, value, value)
        return cls(verb, key, value, known(re.split(r"[\s(:]", value)[0], allowed.split(), "value"))

    @property
    def arguments(self) -> tuple[str, ...]:
        return split_call(self.value)[1]

    def __str__(self) -> str:
        return shortened(f"{self.verb} {self.key}={self.value}")


def pairs_of(text: str) -> Iterator[tuple[str, str]]:
    """Yield each key with its value, as they were typed."""
    at = 0
    while pair := _PAIR.match(text, at):
        yield pair[1], pair[2]
        at = pair.end()
    if text[at:].strip():
        raise Unreadable(f"{excerpt(text[at:])} is not KEY=VALUE, or the semicolon before it is missing")


def shortened(command: str) -> str:
    """Return a command, or its start if it is too long for a message."""
    return excerpt(command, 80)[1:-1]
