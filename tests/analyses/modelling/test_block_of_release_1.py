"""A job that release 1.0 began with a mrbayes block goes on under the model that it had."""

import json

import pytest

from cladewright.analyses.infer import InferConfig
from cladewright.analyses.local.job import Job
from tests.analyses.modelling.blocks import DNA, GENES, MIXED, block, design_of, sources

# The subsets, parameters and branch priors are those that Cladewright 1.0.0 gave.
CASES = [
    (DNA, "lset nst=mixed rates=gamma; prset brlenspr=clock:uniform;", "all F81+G4", "frequencies shape", "gammadir"),
    (
        DNA,
        "prset statefreqpr=dirichlet(8); mcmc data=no; lset nst=2;",
        "all HKY",
        "kappa frequencies=dirichlet:8.0",
        "gammadir",
    ),
    (
        MIXED,
        "lset rates=gamma;",
        "DNA F81+G4 protein Poisson+G4 morphology MK+OWN+ASC+G4",
        "frequencies{1} shape{1,2,3}",
        "gammadir",
    ),
    (
        GENES,
        "prset brlenspr=unc:exp(5); set partition=2; lset rates=gamma; prset applyto=(1) shapepr=exp(1);",
        "a F81+G4 b F81+G4 c F81+G4",
        "frequencies{1,2,3} shape{1}=exp:1 shape{2,3}",
        "exp:0.2",
    ),
]


@pytest.mark.parametrize(
    ("data", "commands", "subsets", "parameters", "branch"), CASES, ids=[each[1] for each in CASES]
)
def test_the_old_reading_is_kept_and_its_difference_is_told(data, commands, subsets, parameters, branch):
    design = design_of(data + block(commands), mrbayes_unsupported="as-1.0")
    assert " ".join(f"{each.name} {each.model.name}" for each in design.subsets) == subsets
    own = design.target.layout.parameters
    assert " ".join(f"{each.role}{each.label}{f'={each.prior}' if each.prior else ''}" for each in own) == parameters
    assert design.branch_prior == branch
    assert "its posterior is not that of MrBayes" in design.warnings[0]


def test_a_block_that_was_read_rightly_gets_no_warning():
    commands = "lset nst=6 rates=gamma; unlink shape=(all); prset ratepr=variable brlenspr=unc:exp(3); mcmc;"
    assert not design_of(GENES + block(commands), mrbayes_unsupported="as-1.0").warnings


def test_only_a_stored_config_without_the_option_gets_the_old_reading():
    stored = InferConfig(mrbayes_block=True).model_dump(mode="json")
    assert InferConfig.parse(stored).as_begun().mrbayes_unsupported == "refuse"
    del stored["mrbayes_unsupported"]
    assert InferConfig.parse(stored).as_begun().mrbayes_unsupported == "as-1.0"
    assert InferConfig.parse(stored | {"mrbayes_block": False}).as_begun().mrbayes_unsupported == "refuse"


def test_its_checkpoint_resumes_more_than_once_with_the_same_parameters(tmp_path):
    data = sources(MIXED + block("lset nst=mixed rates=gamma;"))
    options = {"mrbayes_block": True, "mrbayes_unsupported": "as-1.0", "generations": 200}
    Job("infer", data, options, out=tmp_path).run()
    index = json.loads((path := tmp_path / "checkpoint/index.json").read_text())
    del index["header"]["config"]["mrbayes_unsupported"]
    path.write_text(json.dumps(index))
    for generations in (400, 600):
        result = Job("infer", data, {"generations": generations}, out=tmp_path, resume=True).run().result
        assert result.generations == [generations] * 2
        assert "alpha{1,2,3}" in result.parameters
        assert any("1.0" in warning and "nst=mixed" in warning for warning in result.warnings)
