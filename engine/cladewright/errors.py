"""The one error type for a user's mistakes. Any other exception is a bug."""


class InputError(ValueError):
    """A file or an option that cannot be used, with where the fault lies and what to do about it."""

    def __init__(
        self, problem: str, *, file: str | None = None, line: int | None = None, remedy: str | None = None
    ) -> None:
        super().__init__(problem)
        self.problem = problem
        self.file = file
        self.line = line
        self.remedy = remedy

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        message = f"{place}: {self.problem}" if place else self.problem
        return f"{message} {self.remedy}" if self.remedy else message
