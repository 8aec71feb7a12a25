"""The charts of each kind of job: a module named for the kind, with `figures(result) -> dict[str, Figure]`."""
