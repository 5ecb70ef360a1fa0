import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from equigrid import convert
from plain import GAMMA, GAMMA5, distance, gaussian

DIMS = (8, 4, 6, 2)
SITES = [(x, y, z, t) for t, z, y, x in itertools.product(*map(range, DIMS[::-1]))]
LINKS, PSI, PROPAGATOR = gaussian(4, *DIMS, 3, 3), gaussian(*DIMS, 4, 3), gaussian(12, *DIMS, 4, 3)


class GptLattice:
    grid = SimpleNamespace(fdimensions=list(DIMS))

    def __init__(self, values):
        self.values = values

    def __getitem__(self, key):
        return self.values[key]


def matrix_at(site):
    """Sink spin, source spin, sink colour, source colour."""
    return np.einsum("SCsc->sScC", PROPAGATOR[(..., *site, slice(4), slice(3))].reshape(4, 3, 4, 3))


def test_gpt_runs_with_x_fastest():
    links = np.array([[LINKS[mu][site] for site in SITES] for mu in range(4)])
    assert np.array_equal(convert.to_gpt(LINKS), links)
    assert np.array_equal(convert.from_gpt([GptLattice(one) for one in links]), LINKS)
    psi = np.array([PSI[site] for site in SITES])
    assert np.array_equal(convert.to_gpt(PSI), psi)
    assert np.array_equal(convert.from_gpt(psi, DIMS), PSI)
    matrices = np.array([matrix_at(site) for site in SITES])
    assert np.array_equal(convert.to_gpt(PROPAGATOR, propagator=True), matrices)
    assert np.array_equal(convert.from_gpt(GptLattice(matrices)), PROPAGATOR)


def test_pyquda_has_the_even_sites_first():
    links, psi = convert.to_pyquda(LINKS), convert.to_pyquda(PSI)
    matrices = convert.to_pyquda(PROPAGATOR, propagator=True)
    for site in SITES:
        x, y, z, t = site
        place = (sum(site) % 2, t, z, y, x // 2)
        assert np.array_equal(links[2][place], LINKS[2][site])
        assert np.array_equal(psi[place], PSI[site])
        assert np.array_equal(matrices[place], matrix_at(site))
    assert np.array_equal(convert.from_pyquda(SimpleNamespace(getHost=lambda: links)), LINKS)
    assert np.array_equal(convert.from_pyquda(psi), PSI)
    assert np.array_equal(convert.from_pyquda(matrices), PROPAGATOR)


def test_qcd_ml_has_other_paths_and_weights():
    assert convert.paths_from_qcd_ml([[], [(0, 1), (3, -2)]]) == [[], [(3, 2), (0, -1)]]
    weights = gaussian(2, 3, 5, 4, 4)
    assert np.array_equal(convert.weights_from_qcd_ml(weights)[4, 1, 2], weights[1, 2, 4])


@pytest.mark.parametrize(
    ("basis", "gamma_t"),
    [("degrand-rossi", GAMMA[3]), ("milc", -GAMMA[3]), ("openqcd", -GAMMA[3]), ("UKQCD", GAMMA5)],
)
def test_each_basis_has_its_gamma_t(basis, gamma_t):
    theirs = convert.to_basis(PSI, basis)
    assert distance(convert.from_basis(gamma_t @ theirs, basis), GAMMA[3] @ PSI) < 1e-15
