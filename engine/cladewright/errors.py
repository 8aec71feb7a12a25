"""The one error type for a user's mistakes. Any other exception is a bug."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file or an option that cannot be used, with where the fault lies and what to do about it.

    `option` is the key of the option to correct. It is no part of the message: a form shows the message beside it.
    """

    def __init__(
        self,
        problem: str,
        *,
        file: str | None = None,
        line: int | None = None,
        remedy: str | None = None,
        option: str | None = None,
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.file = file
        self.line = line
        self.remedy = remedy
        self.option = option

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        message = f"{place}: {self.problem}" if place else self.problem
        return f"{message} {self.remedy}" if self.remedy else message


@contextmanager
def judging(option: str | None = None, *, file: str | None = None) -> Iterator[None]:
    """Lay an `InputError` from within to this option or file, unless it names one already."""
    try:
        yield
    except InputError as error:
        if not (error.option or error.file):
            error.option, error.file = option, file
        raise
