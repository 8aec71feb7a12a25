"""The sizes past which an input is refused at once. All lie well above real use."""

MAX_BYTES = 2 * 1024**3
"""Of a file or a folder, both as given and decompressed."""
MAX_LINES = 20_000_000
MAX_MEMBERS = 200_000
"""Files in a folder or an archive."""
MAX_PACKING = 3
"""Layers of compression round one file."""
MAX_TAXA = 100_000
MAX_NESTING = 100_000
"""Parentheses open at once in a tree. A ladder needs one for each taxon."""
MAX_CELLS = 2_000_000_000
"""Taxa times sites."""
MAX_NODES = 500_000_000
"""Trees times nodes."""
MAX_SET_SITES = 500_000_000
"""The sites of all charsets and partitions of a file together."""
MAX_COLUMNS = 100_000
"""Of a trace."""
MAX_STATES = 64
"""Of morphological data."""
