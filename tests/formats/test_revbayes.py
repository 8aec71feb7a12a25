"""What RevBayes writes and others do not: runs in one file, sampled ancestors, and vectors of varying length."""

import numpy as np
import pytest

from cladewright.analyses.concord.inputs import read_inputs
from cladewright.analyses.concord.options import ConcordConfig
from cladewright.analyses.local.job import Job
from cladewright.analyses.summary.inputs import SampleOptions, read_runs
from cladewright.formats.read import read_trees
from cladewright.phylo.topology import count_topologies
from tests.formats.helpers import columns_of, edges, refusal, source, trees_of, warnings_of, zipped

PEAKS = ("((A:1,B:1):1,C:1,(D:1,E:1):1);", "((A:1,C:1):1,B:1,(D:1,E:1):1);")
ORDERS = {"mixed": [0, 1] * 400, "sequential": [0] * 400 + [1] * 400}


def table(header, rows, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header.split(), *rows])


def combined_log(order):
    rng = np.random.default_rng(1)
    return table("Iteration Replicate_ID TL", ([at, run, rng.normal(1 + run, 0.05)] for at, run in enumerate(order)))


def combined_trees(order):
    return table("Iteration Replicate_ID psi", ([at, run, PEAKS[run]] for at, run in enumerate(order)))


def runs_of(*contents, **options):
    return read_runs([source(each, f"x{at}") for at, each in enumerate(contents)], SampleOptions(seed=1, **options))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("combined", [combined_log, combined_trees])
def test_runs_in_one_file_that_disagree_have_not_converged(combined, order):
    result = Job("summarize", [source(combined(ORDERS[order]))], {"seed": 1}).run().result
    assert not result.convergence.converged
    runs = runs_of(combined(ORDERS[order]))
    assert [(run.samples, run.discarded) for run in runs.tree_records + runs.trace_records] == [(300, 100)] * 2


@pytest.mark.parametrize("order", ORDERS)
def test_each_run_has_its_own_rows_and_no_column_of_run_numbers(order):
    runs = runs_of(combined_log(ORDERS[order]), combined_trees(ORDERS[order]))
    assert [record.name for record in runs.trace_records] == ["x0 (run 1)", "x0 (run 2)"]
    assert [list(trace.columns) for trace in runs.traces] == [["Iteration", "TL"]] * 2
    assert [trace.columns["TL"].mean() for trace in runs.traces] == pytest.approx([1, 2], abs=0.02)
    assert [count_topologies(run) for run in runs.trees] == [1, 1]
    assert [run.tree(0).splits() for run in runs.trees] == [trees_of("".join(PEAKS)).tree(at).splits() for at in (0, 1)]


@pytest.mark.parametrize(
    "text",
    [
        table("Iteration psi Replicate_ID", ([at, PEAKS[at % 2], at % 2] for at in range(4))),
        table("Iteration Replicate_ID psi", ([at, at % 2, f'"{PEAKS[at % 2]}"'] for at in range(4)), ","),
        table('"Iteration" "Replicate_ID" "psi"', ([f'"{at}"', at, at % 2, f'"{PEAKS[at % 2]}"'] for at in range(4))),
        table('"" "Iteration" "Replicate_ID" "psi"', ([f'"{at}"', at, at % 2, PEAKS[at % 2]] for at in range(4)), ","),
        combined_trees([0, 1, 0, 1, 0])[:-12],
    ],
)
def test_the_run_of_a_tree_is_found_however_the_table_was_saved(text):
    assert trees_of(text).run_numbers.tolist() == [0, 1, 0, 1]


def test_one_replicate_is_one_run():
    runs = runs_of(combined_log([0] * 8), combined_trees([0] * 8))
    assert (len(runs.traces), len(runs.trees), runs.warnings) == (1, 1, [])


def test_a_combined_file_is_not_counted_beside_its_runs():
    each = {f"x_run_{run + 1}.trees": table("Iteration psi", ([at, PEAKS[run]] for at in range(8))) for run in (0, 1)}
    runs = runs_of(zipped({**each, "x.trees": combined_trees([0, 1] * 8)}))
    assert [record.name for record in runs.tree_records] == list(each)


def test_a_trace_that_is_also_within_a_combined_file_is_pointed_out():
    first = "".join(line for line in combined_log(ORDERS["mixed"]).splitlines(True) if line.split()[1] != "1")
    assert "x1 repeats x0 (run 1)" in " ".join(runs_of(combined_log(ORDERS["mixed"]), first).warnings)


def test_files_that_were_pasted_together_are_runs_and_a_resumed_run_is_not():
    def log(generations):
        return table("Gen TL", ([generation, at] for at, generation in enumerate(generations)))

    assert [len(trace) for trace in runs_of(log([0, 10, 20, 0, 10]), burnin=0).traces] == [3, 2]
    resumed = runs_of(log([0, 10, 20, 30, 20, 30, 40]), burnin=0)
    assert [len(trace) for trace in resumed.traces] == [7]
    assert "restarted" in resumed.warnings[0]
    trees = "".join(f"tree gen.{at % 4} = {PEAKS[at // 4]}\n" for at in range(8))
    assert [len(run) for run in runs_of(f"#NEXUS\nbegin trees;\n{trees}end;\n").trees] == [3, 3]


def test_each_run_of_a_locus_loses_its_burn_in():
    rows = ([at, at // 8, PEAKS[at % 8 < 2]] for at in range(16))
    text = table("Iteration Replicate_ID psi", rows)
    inputs = read_inputs([source(text, "g1.trees"), source(text, "g2.trees")], ConcordConfig(seed=1))
    assert [locus.probabilities.tolist() for locus in inputs.loci] == [[1.0], [1.0]]


AS_TIP = "(((A:1,B:2):3,F:0):4,(C:5,D:6):7);"


@pytest.mark.parametrize(
    "text",
    [
        "(((A[&index=1]:1,B[&index=2]:2)[&index=6]:3)F[&index=3]:4,(C:5,D:6)[&index=7]:7)[&index=8]:0;",
        "(((A:1,B:2)n1:3)F[&sampled_ancestor=true]:4,(C:5,D:6)n2:7);",
        "(((A:1,B:2)0.9:3)'F':4,(C:5,D:6)1:7);",
        "#NEXUS\nbegin trees; translate 1 A, 2 B, 3 F, 4 C, 5 D; tree t = (((1:1,2:2):3)3:4,(4:5,5:6):7); end;",
        "#NEXUS\nbegin taxa; taxlabels A B C D F; end; begin trees; tree t = (((A:1,B:2)x:3)F:4,(C:5,D:6)y:7); end;",
    ],
)
def test_a_sampled_ancestor_is_a_tip_on_an_edge_of_no_length(text):
    assert edges(trees_of(text).tree(0)) == edges(trees_of(AS_TIP).tree(0))


@pytest.mark.parametrize("ancestor", ["(((A:1,B:2):3)F:4,(C:5,D:6):7);", "(((A:1,B:2):3,(C:5,D:6):7):1)F;"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_fossil_may_be_a_tip_in_one_tree_and_an_ancestor_in_another(ancestor, step):
    sample = trees_of("\n".join([ancestor, AS_TIP.replace("F:0", "F:9")][::step] * 2))
    assert [edges(sample.tree(row))[frozenset("F")] for row in range(4)] == [0, 9][::step] * 2


def test_ancestors_may_follow_one_another_up_to_the_root():
    tree = trees_of("((((A:1)E[&index=4]:2)F[&index=5]:3,(B:4,C:5):6):7)G[&index=6]:8;").tree(0)
    lengths = {"A": 1, "E": 0, "AE": 2, "F": 0, "AEF": 3, "B": 4, "C": 5, "BC": 6, "ABCEF": 7, "G": 0}
    assert edges(tree) == {frozenset(clade): length for clade, length in lengths.items()}


def test_an_ancestor_gives_no_lengths_to_a_tree_without_any():
    sample, warnings = read_trees(source("(((A,B))F,(C,D));"))
    assert (sample.taxa, sample.lengths) == (tuple("ABFCD"), None)
    assert "sampled ancestors, and so as taxa: F." in warnings[0]


def test_a_tree_that_is_cut_within_an_ancestor_at_the_root_is_dropped():
    text = "(((A:1,B:2):3,C:5):1)Fossil[&index=4]:0;\n" * 2
    sample, warnings = read_trees(source(text[: text.rindex("sil")]))
    assert len(sample) == 1
    assert "cut off" in warnings[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("(((A,B)0.9)0.8,(C,D)100/95);", ""),
        ("(((A)A,B),(C,D));", ""),
        ("(((A)Alnus,B)Betulaceae,(C,D)Fagaceae);", "not read as taxa: Alnus."),
        ("((A,B),(C,D));\n(((A,B))F,(C,D));", "not read as taxa: F."),
    ],
)
def test_supports_and_names_of_groups_are_no_taxa(text, warning):
    assert trees_of(text).taxa == tuple("ABCD")
    assert warning in warnings_of(text) if warning else not warnings_of(text)


def with_gaps(columns):
    return {name: [None if np.isnan(value) else value for value in column] for name, column in columns.items()}


@pytest.mark.parametrize("separator", ["\t", ",", " "])
def test_a_vector_keeps_its_named_elements_and_the_columns_after_it_their_values(separator):
    rows = [[0, 0.1, 0.2, 7.5], [10, 0.3, 0.4, 0.5, 0.6, 8.5], [20, 0.7, 9.5], [30, 6.5]]
    text = table("Iteration size[1] size[2] TL", rows, separator)
    assert with_gaps(columns_of(text)) == {
        "Iteration": [0, 10, 20, 30],
        "size[1]": [0.1, 0.3, 0.7, None],
        "size[2]": [0.2, 0.4, None, None],
        "TL": [7.5, 8.5, 9.5, 6.5],
    }
    assert "up to 2 more a row, after size[2], are left out" in warnings_of(text)


def test_of_several_vectors_only_those_that_cannot_have_moved_are_kept():
    rows = [[0, 5.5, 1, 0.25, 0.75, 3.5, 4.5, 9.5], [1, 6.5, 2, 0.5, 0.5, 1.5, 2.5, 3.5, 4.5, 8.5]]
    rows.append([2, 7.5, 0, 0.4, 0.6, 7.5])
    text = table("Iteration er[1] n pi[1] pi[2] rate[1] time[1] TL", rows)
    kept = {"Iteration": [0, 1, 2], "er[1]": [5.5, 6.5, 7.5], "n": [1, 2, 0], "pi[1]": [0.25, 0.5, 0.4]}
    assert columns_of(text) == kept | {"pi[2]": [0.75, 0.5, 0.6], "TL": [9.5, 8.5, 7.5]}
    assert "left out: rate[1], time[1]." in warnings_of(text)


def test_a_vector_that_was_empty_at_first_has_no_name():
    text = table("Iteration TL n", [[0, 1.5, 0], [1, 2.5, 2, 0.1, 0.2], [2, 3.5, 1, 0.3]])
    assert columns_of(text) == {"Iteration": [0, 1, 2], "TL": [1.5, 2.5, 3.5], "n": [0, 2, 1]}
    assert "the values after n" in warnings_of(text)


def test_a_vector_of_fixed_length_is_not_taken_for_one_that_the_header_lacks():
    rows = [[0, 0, 3.5, 4.5], [1, 2, 0.1, 0.2, 3.5, 4.5], [2, 1, 0.3, 3.5, 4.5]]
    assert list(columns_of(table("Iteration n er[1] er[2]", rows))) == ["Iteration", "n"]
    unnamed = table("Iteration x TL", [[0, "", 1.5], [1, 0.1, 0.2, 2.5], [2, 0.1, 0.2, 0.3, 3.5]]).replace("x", "")
    assert columns_of(unnamed)["TL"] == [1.5, 2.5, 3.5]


def test_a_ragged_trace_may_lack_its_first_rows_or_the_end_of_its_last():
    rows = [[at, count, *[0.5] * count, at + 0.25] for at, count in enumerate([3, 1, 2, 4, 3])]
    text = table("Iteration n size[1] TL", rows)
    assert columns_of(text)["TL"] == columns_of(text[:-1])["TL"] == [0.25, 1.25, 2.25, 3.25, 4.25]
    assert columns_of(text[:-6])["TL"] == [0.25, 1.25, 2.25, 3.25]
    assert "cut off" in warnings_of(text[:-6])


def test_one_damaged_row_is_no_vector_of_varying_length():
    rows = [[at, 0.25, 0.75, 1.5] for at in range(5)]
    rows[2] += rows[2]
    refusal(table("Iteration pi[1] pi[2] TL", rows), "8 values", line=4)


@pytest.mark.parametrize(("rows", "sizes"), [(800, [400, 400]), (799, [400, 399])])
def test_runs_that_take_turns_are_told_apart_by_their_generations_alone(rows, sizes):
    log = table("Iteration TL", ([at // 2 * 10, 1 + at % 2 + at / 10**4] for at in range(rows)))
    traces = runs_of(log, burnin=0).traces
    assert [(len(trace), int(trace.columns["TL"].max())) for trace in traces] == [(sizes[0], 1), (sizes[1], 2)]


def test_a_trace_and_its_own_earlier_part_are_no_two_runs():
    values = np.random.default_rng(1).normal(1, 0.1, (2, 1000)).round(2)
    whole, part, other = (table("Iteration TL", enumerate(each)) for each in (values[0], values[0, :600], values[1]))
    assert (runs_of(whole, part).conditions.copies, runs_of(whole, other).conditions.copies) == (True, False)
