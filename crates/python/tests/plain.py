"""The conventions of the manual in plain NumPy, to compare with."""

import numpy as np

DIMS = (4, 4, 4, 8)

_SIGMA = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_BLOCKS = (1j * _SIGMA[0], -1j * _SIGMA[1], 1j * _SIGMA[2], np.eye(2))
GAMMA = [np.block([[0 * block, block], [block.conj().T, 0 * block]]) for block in _BLOCKS]
GAMMA5 = np.diag([1, 1, -1, -1])


def gaussian(*shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def su3(*shape, seed=0):
    unitary = np.linalg.qr(gaussian(*shape, 3, 3, seed=seed))[0]
    return unitary / np.linalg.det(unitary)[..., None, None] ** (1 / 3)


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def rotate(matrices, psi):
    """Colour matrices on spinors."""
    return psi @ matrices.swapaxes(-1, -2)


def transformed(links, omega):
    return np.stack([omega @ links[mu] @ dagger(np.roll(omega, -1, mu)) for mu in range(4)])


def fetch(links, path, psi):
    for mu, hops in reversed(path):
        for _ in range(abs(hops)):
            if hops > 0:
                psi = rotate(links[mu], np.roll(psi, -1, mu - 6))
            else:
                psi = np.roll(rotate(dagger(links[mu]), psi), 1, mu - 6)
    return psi


def wilson(links, mass, psi, phases=(1, 1, 1, -1)):
    links = links.copy()
    for mu, phase in enumerate(phases):
        np.moveaxis(links[mu], mu, 0)[-1] *= phase
    hops = [(mu, sign) for mu in range(4) for sign in (1, -1)]
    terms = ((np.eye(4) - s * GAMMA[mu]) @ fetch(links, [(mu, s)], psi) for mu, s in hops)
    return (mass + 4) * psi - sum(terms) / 2


def distance(found, expected):
    assert found.shape == expected.shape
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)
