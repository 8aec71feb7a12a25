"""What is known of runs beyond their samples, and bears on the verdict."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Conditions:
    """The defaults stand for files of samples, which tell none of this."""

    generations: Sequence[int] = ()
    """How far each run that was asked for has come. One that has not begun has 0."""
    least_generations: int = 0
    """The fewest generations whose burn-in covers the time in which the sampler was adjusting itself."""
    prior_only: bool = False
    own_job: bool = False
    """Whether the runs are those of the job that is judging them, so that the user can extend them."""
    without_scouts: bool = False
    """Whether the runs could have had scouts, and had none."""
    copies: bool = False
    """Whether two of the runs share samples, so that their agreement shows nothing."""

    @property
    def not_begun(self) -> list[int]:
        """The numbers, from 1, of the runs that sampled nothing."""
        return [number for number, reached in enumerate(self.generations, 1) if not reached]

    @property
    def tuning_shortfall(self) -> float:
        """By what factor the shortest run must grow until no sample from its tuning is kept."""
        return self.least_generations / max(min(self.generations, default=1), 1)

    @property
    def tuned(self) -> bool:
        return self.tuning_shortfall <= 1


UNKNOWN = Conditions()
