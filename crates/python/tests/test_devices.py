import pickle

import equigrid
import pytest
from plain import distance


@pytest.fixture(scope="module")
def on_card(links):
    try:
        return equigrid.Dirac(links, mass=-0.3, device="emulated")
    except RuntimeError as error:
        assert "feature emulated-gpu" in str(error)
        pytest.skip("this wheel has no emulated GPU")


def test_a_device_that_is_not_there_is_named(links, D):
    assert D.device == "cpu"
    with pytest.raises(ValueError, match="unknown device"):
        equigrid.Dirac(links, mass=0, device="gpu")
    with pytest.raises(RuntimeError, match="NVIDIA driver"):
        equigrid.Dirac(links, mass=0, device="cuda:4096")


def test_the_card_solves_as_the_cpu_does(D, M, on_card, b):
    model = equigrid.Multigrid(on_card)
    for found, expected in [
        (equigrid.solve(on_card, b, model), equigrid.solve(D, b, M)),
        (equigrid.solve(on_card, b, solver="bicgstab"), equigrid.solve(D, b, solver="bicgstab")),
    ]:
        assert distance(D(found.x), b) <= 1e-8
        assert abs(found.iterations - expected.iterations) <= 2


def test_the_device_is_handed_on(links, on_card):
    copy = pickle.loads(pickle.dumps(on_card))
    for other in on_card.with_mass(0), on_card.with_links(links), copy:
        assert other.device == "emulated"


def test_what_a_card_cannot_do_is_refused(M, on_card, b):
    with pytest.raises(ValueError, match="layers"):
        equigrid.Multigrid(on_card, "chiral")
    with pytest.raises(ValueError, match="different devices"):
        equigrid.solve(on_card, b, M)
