"""A trace is written in pieces, with the very digits of `repr`."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cladewright.formats.trace import stream_trace, write_trace
from cladewright.phylo.trace import Trace


def plainly(table):
    rows = [map(str, range(len(table))), *([repr(x).removesuffix(".0") for x in row] for row in table.T.tolist())]
    return "[ID: 0]\n" + "".join("\t".join(row) + "\n" for row in rows)


def trace_of(table):
    return Trace({str(number): column for number, column in enumerate(table)})


@given(st.lists(st.floats(), min_size=1))
def test_any_number_is_written_as_python_writes_it(numbers):
    table = np.array([numbers, numbers[::-1]])
    assert write_trace(trace_of(table)) == plainly(table)


def test_a_wide_trace_is_never_held_whole():
    table = np.random.default_rng(1).lognormal(0, 12, (3000, 140))
    pieces = list(stream_trace(trace_of(table)))
    assert "".join(pieces) == plainly(table)
    assert max(map(len, pieces)) < sum(map(len, pieces)) / 2
