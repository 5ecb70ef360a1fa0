import os
import pickle
from pathlib import Path

import equigrid
import numpy as np
import pytest
import scipy.sparse.linalg
from plain import GAMMA5, distance, gaussian, su3, wilson

ACTIONS = [
    {"csw": 1.69, "boundary": "periodic"},
    {"boundary": "open", "cf": 1.1},
    {"boundary": "1,1,0.6+0.8i,open"},
    {"mu": 0.01},
    {"smear": "hyp:1:0.75,0.6,0.3", "projection": "polar"},
    {"xi0": 2, "nu": 1.2, "cs": 1.5, "ct": 0.9},
    {"clover": "exponential"},
]


@pytest.mark.parametrize("dims", [(2, 4, 6, 8), (3, 2, 5, 4)])
def test_the_operator_is_that_of_the_manual(dims):
    links, psi = su3(4, *dims), gaussian(2, 1, *dims, 4, 3)
    phases = (1, 1j, 0.6 - 0.8j, -1)
    D = equigrid.Dirac(links, kappa=0.1, csw=0, boundary=phases)
    assert (D.dims, D.mass) == (dims, 1.0)
    assert distance(D(psi), wilson(links, 1.0, psi, phases)) < 1e-14
    assert distance(D(psi), wilson(D.fermion_links, 1.0, psi, (1, 1, 1, 1))) < 1e-14
    assert distance(D.with_mass(0.5)(psi), D(psi) - 0.5 * psi) < 1e-14


@pytest.mark.skipif("EQUIGRID_REFERENCE_DIR" not in os.environ, reason="no reference folder")
def test_the_operator_is_that_of_grid():
    folder = Path(os.environ["EQUIGRID_REFERENCE_DIR"]) / "fields"
    D = equigrid.Dirac(equigrid.read_gauge(folder / "small_4x4x4x8.nersc"), mass=-0.3)
    image = D(np.load(folder / "small_source.npy"))
    assert distance(image, np.load(folder / "small_dirac_source.npy")) < 1e-13


@pytest.mark.parametrize("action", ACTIONS, ids=str)
def test_every_action_counts_has_its_adjoint_and_pickles(links, D, b, action):
    other, y = equigrid.Dirac(links, -0.3, **action), gaussian(*b.shape, seed=1)
    assert action.items() <= other.action.items()
    assert distance(other(b), D(b)) > 1e-3
    assert np.vdot(y, other(b)) == pytest.approx(np.vdot(other.adjoint(y), b), rel=1e-12)
    for copy in pickle.loads(pickle.dumps(other)), other.with_links(links):
        assert np.array_equal(copy(b), other(b))


def test_the_docstring_names_every_parameter():
    assert all(f"\n    {name}: " in equigrid.Dirac.__doc__ for a in ACTIONS for name in a)


def test_the_twist_multiplies_gamma5(links, D, b):
    assert distance(equigrid.Dirac(links, -0.3, mu=0.25)(b), D(b) + 0.25j * GAMMA5 @ b) < 1e-14


def unaligned(array):
    raw = np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1)
    return raw.reshape(array.shape)


@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        lambda array: array[::-1].copy()[::-1],
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array.astype(array.dtype.newbyteorder()),
        unaligned,
        np.ndarray.tolist,
    ],
)
def test_any_strides_will_do(links, D, b, layout):
    assert np.array_equal(equigrid.Dirac(layout(links), -0.3)(layout(b)), D(b))


def test_single_precision_stays_single(links, D, b, caplog):
    image = equigrid.Dirac(links.astype(np.complex64), -0.3)(b.astype(np.complex64))
    assert image.dtype == np.complex64
    assert distance(image, D(b)) < 1e-6
    assert not caplog.records


def test_links_outside_the_group_are_reported(links, D, caplog):
    equigrid.Dirac(D.fermion_links, -0.3)
    assert "the boundary sign in t is already in the links" in caplog.text
    with pytest.raises(ValueError, match="not unitary"):
        equigrid.Dirac(1.01 * links, -0.3)


def test_scipy_takes_the_operator(D, b):
    A, both = D.as_linear_operator(), np.stack([b, 2 * b.conj()])
    assert np.array_equal(A @ b.ravel(), D(b).ravel())
    assert np.array_equal(A.H @ both.reshape(2, -1).T, D.adjoint(both).reshape(2, -1).T)
    assert np.array_equal(A @ b.real.ravel(), D(b.real + 0j).ravel())
    x, failed = scipy.sparse.linalg.bicgstab(A, b.ravel(), atol=0)
    assert not failed
    assert distance(D(x.reshape(b.shape)), b) < 2e-5


def test_the_spectrum_is_that_of_the_dense_matrix():
    D = equigrid.Dirac(su3(4, 2, 2, 2, 2), 0.1)
    dense = np.linalg.eigvals(D.as_linear_operator() @ np.eye(16 * 12))
    low = D.spectrum(3)
    assert low.values.real == pytest.approx(np.sort(dense.real)[:3], abs=1e-7)
    assert distance(D(low.vectors), (low.vectors.T * low.values).T) < 1e-7
    assert low.residuals.max() <= 1e-8
