"""The proposals, one family a file. Each docstring states its Hastings ratio."""
