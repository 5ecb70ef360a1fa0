import equigrid
import pytest
from plain import DIMS, gaussian


@pytest.fixture(scope="session")
def links():
    links = equigrid.generate(DIMS, sweeps=10, seed=1)
    links.flags.writeable = False
    return links


@pytest.fixture(scope="session")
def D(links):
    return equigrid.Dirac(links, mass=-0.3)


@pytest.fixture(scope="session")
def M(D):
    return equigrid.Multigrid(D)


@pytest.fixture
def b():
    return gaussian(*DIMS, 4, 3)
