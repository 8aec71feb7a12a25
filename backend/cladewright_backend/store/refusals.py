"""Why the store will not do what it is asked, when the input itself is sound."""


class NotFound(LookupError):
    """There is no such thing, or it is someone else's. The two are not told apart."""


class Conflict(Exception):
    """The job is not in a state that allows it."""
