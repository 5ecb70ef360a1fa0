from pathlib import Path

import equigrid
import numpy as np
import pytest
import scipy.sparse.linalg
from plain import distance

RELEASED = Path(__file__).parents[2] / "equigrid/tests/version-1"


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_a_cycle_nearly_inverts_at_any_scale(D, M, b, scale):
    assert distance(D(M(scale * b) / scale), b) < 0.5
    assert not M(0 * b).any()


def test_scipy_takes_the_preconditioner(D, M, b):
    x, failed = scipy.sparse.linalg.gcrotmk(
        D.as_linear_operator(), b.ravel(), M=M.as_linear_operator(), m=12, k=1, maxiter=2, atol=0
    )
    assert not failed
    assert distance(D(x.reshape(b.shape)), b) < 2e-5


def test_a_recipe_makes_its_model_again(D, M, b):
    other = equigrid.Multigrid(D, restriction={"vectors": np.int64(6), "block": (2, 2, 2, 4)})
    assert other.recipe["restriction"]["block"] == [2, 2, 2, 4]
    assert not np.array_equal(other(b), M(b))
    assert np.array_equal(equigrid.Multigrid(D, **other.recipe)(b), other(b))
    assert not np.array_equal(equigrid.Multigrid(D, seed=1)(b), M(b))


def test_a_training_has_a_history_and_resumes(D, b, tmp_path, caplog):
    def train():
        short = {"training": {"steps": 20}}
        return equigrid.Multigrid(D, "smoother", checkpoints=tmp_path / "state", smoother=short)

    caplog.set_level("INFO", "equigrid")
    first = train()
    stage, costs = first.history[0]
    assert len(costs) == 20
    assert costs[-1] < costs[0]
    assert stage in caplog.text
    assert "resuming" not in caplog.text
    assert np.array_equal(train()(b), first(b))
    assert "resuming" in caplog.text


def test_a_saved_model_serves_its_operator_and_others(D, M, b, tmp_path, caplog):
    path = tmp_path / "model.safetensors"
    M.save(path)
    loaded = equigrid.Multigrid.load(path, D)
    assert loaded.name == "fast"
    assert distance(loaded(b), M(b)) < 0.02
    assert "another mass" not in caplog.text

    heavy = D.with_mass(0.5)
    moved = equigrid.Multigrid.load(path, heavy)
    assert "another mass" in caplog.text
    loaded.update(heavy)
    assert np.array_equal(moved(b), loaded(b))
    assert distance(heavy(loaded(b)), b) < distance(heavy(M(b)), b) / 2


def test_an_ensemble_serves_a_field_that_it_has_not_seen(D, b):
    def operator(dims, seed):
        return D.with_links(equigrid.generate(dims, sweeps=10, seed=seed))

    def train(*seeds):
        fields = [operator((4, 4, 4, 4), seed) for seed in seeds]
        return equigrid.Multigrid(fields, filter={"training": {"steps": 4}})

    trained = train(2, 3)
    assert (trained.name, trained.dims) == ("ensemble", (4, 4, 4, 4))
    M = trained.set_up_on(D)
    assert equigrid.solve(D, b, M, solver="fgmres").iterations < 12
    assert not np.array_equal(train(2, 4).set_up_on(D)(b), M(b))


def test_a_file_of_the_program_loads():
    D = equigrid.Dirac(equigrid.read_gauge(RELEASED / "field.nersc"), -0.3)
    M = equigrid.Multigrid.load(RELEASED / "chiral.safetensors", D)
    found = equigrid.solve(D, equigrid.Sources(D)[0], M, solver="fgmres")
    assert (M.name, found.residual < 1e-8) == ("chiral", True)


def test_a_model_follows_a_trajectory(links, D, b):
    M = equigrid.Multigrid(D)
    later = D.with_links(equigrid.Trajectory(links).advance(0.05, steps=2))
    stale = distance(later(M(b)), b)
    assert M.follow(later).distance == pytest.approx(0.05, rel=0.2)
    assert distance(later(M(b)), b) < stale
