import equigrid
import numpy as np
import pytest

WALLS = "6:1.4:1.5,0.5"


@pytest.fixture(scope="module")
def D():
    return equigrid.Dirac(equigrid.generate((4, 4, 4, 4), sweeps=10), 0.1, domain_wall=WALLS)


def test_every_solver_gives_one_propagator_and_residual_mass(D, tmp_path):
    b = equigrid.Sources(D, "point:0,0,0,1")
    equigrid.WallModel([D], steps=60).save(tmp_path / "model.safetensors")
    M = equigrid.WallModel.load(tmp_path / "model.safetensors")
    plain, block = equigrid.solve(D, b, solver="cg"), equigrid.solve(D, b)
    learned = equigrid.solve(D, b, M)
    assert learned.iterations < block.iterations < plain.iterations
    pion = (abs(plain.x) ** 2).sum(axis=(0, 1, 2, 3, 5, 6))
    expected = (plain.midpoint / pion)[np.argsort(pion)[:2]].mean()
    for other in (block, learned):
        assert other.reports[0].solver == "block-cg"
        assert np.linalg.norm(other.x - plain.x) < 1e-6 * np.linalg.norm(plain.x)
        assert other.residual_mass == pytest.approx(expected, rel=1e-5)


def test_what_does_not_go_with_them_is_named(D):
    links, b = D.fermion_links, np.ones(D.spinor_shape, complex)
    for name, call in {
        "clover": lambda: equigrid.Dirac(links, 0.1, csw=1, domain_wall=WALLS),
        "kappa": lambda: equigrid.Dirac(links, kappa=0.12, domain_wall=WALLS),
        "GPU": lambda: equigrid.Dirac(links, 0.1, domain_wall=WALLS, device="cuda"),
        "multigrid": lambda: equigrid.Multigrid(D),
        "four-dimensional": lambda: D(b),
        "guess": lambda: equigrid.solve(D, b, guess=b),
        "spectrum": D.spectrum,
    }.items():
        with pytest.raises(ValueError, match=f"domain-wall.*{name}"):
            call()
