import copy
import io

import equigrid
import numpy as np
import pytest
import torch
from equigrid.torch import LPTC, PTC, Operator, Pool, Unpool, preconditioner
from plain import distance, fetch, gaussian, rotate, su3, transformed
from torch.autograd import gradcheck, gradgradcheck
from torch.nn import Sequential

DIMS, BLOCK = (2, 3, 4, 6), (2, 1, 2, 3)
LINKS = su3(4, *DIMS)
PATHS = [[], [(1, 1)], [(3, -2), (0, 1), (2, 1)]]
SETS = [("ascending", None), ("descending-stairs", "stout:1:0.1")]


def tensor(*shape, seed=0):
    return torch.from_numpy(gaussian(*shape, seed=seed))


def randomised(module):
    for seed, weights in enumerate(module.parameters()):
        weights.data = tensor(*weights.shape, seed=seed + 10).to(weights.dtype)
    return module


def network(links, **dtype):
    pool = Pool(links, BLOCK, 2, SETS, reference=(1, 0, 1, 2), **dtype)
    coarse = LPTC(pool.coarse_links, 2, 2, **dtype)
    return randomised(Sequential(PTC(links, paths=PATHS, **dtype), pool, coarse, Unpool(pool)))


def value(module, x):
    return module(torch.from_numpy(x)).detach().numpy()


@pytest.mark.parametrize("kind", [PTC, LPTC])
def test_a_convolution_is_its_formula(kind):
    layer, x = randomised(kind(LINKS, 2, 3, PATHS)), gaussian(2, *DIMS, 4, 3)
    W = layer.weights.detach().numpy()
    terms = [(p, b, fetch(LINKS, path, x[b])) for p, path in enumerate(PATHS) for b in range(2)]
    expected = np.stack([sum(W[p, b, a] @ moved for p, b, moved in terms) for a in range(3)])
    assert distance(value(layer, x), expected) < 1e-14
    assert np.array_equal(value(kind(LINKS, 2, 2), x), x)


def test_pooling_is_its_formula():
    pool, x = randomised(Pool(LINKS, (2, 1, 2, 1), 1, SETS[:1])), gaussian(1, *DIMS, 4, 3)
    W, expected = pool.weights.detach().numpy()[0], 0
    for i, k in np.ndindex(2, 2):
        carried = fetch(LINKS, [(2, k), (0, i)], x)[:, ::2, :, ::2]
        expected += W[:, i::2, :, k::2] @ carried
    assert distance(value(pool, x), expected) < 1e-14
    assert Pool(LINKS, BLOCK).weights.shape == (9, 1, *DIMS, 4, 4)


def small(name):
    """A module on four sites, and the shape of its input."""
    dims = (2, 1, 1, 2)
    links = su3(4, *dims)
    pool = Pool(links, (2, 1, 1, 1), 2, SETS)
    return {
        "ptc": (PTC(links, 2, 1, PATHS), (2, 2, *dims, 4, 3)),
        "lptc": (LPTC(links, 1, 2, PATHS[1:]), (1, *dims, 4, 3)),
        "pool": (pool, (1, *dims, 4, 3)),
        "unpool": (Unpool(pool), (2, 1, 1, 1, 2, 4, 3)),
        "operator": (Operator(equigrid.Dirac(links, 0.1, mu=0.2)), (*dims, 4, 3)),
    }[name]


@pytest.mark.parametrize("name", ["ptc", "lptc", "pool", "unpool", "operator"])
def test_gradcheck(name):
    module, shape = small(name)
    inputs = (tensor(*shape).requires_grad_(), *randomised(module).parameters())
    # The weights are changed in place.
    assert gradcheck(lambda x, *_: module(x), inputs)
    assert gradgradcheck(lambda x, *_: module(x), inputs, fast_mode=True)


def test_a_network_is_equivariant():
    omega, x = su3(*DIMS, seed=1), gaussian(1, *DIMS, 4, 3)
    there = value(network(transformed(LINKS, omega)), rotate(omega, x))
    assert distance(there, rotate(omega, value(network(LINKS), x))) < 1e-13


def test_a_batch_is_its_members():
    model, x = network(LINKS), gaussian(2, 1, *DIMS, 4, 3)
    assert np.array_equal(value(model, x)[1], value(model, x[1]))


def test_single_precision_agrees_with_double():
    x = tensor(1, *DIMS, 4, 3)
    double, single = network(LINKS), network(LINKS, dtype=torch.complex64)
    for model, dtype in (double, torch.complex128), (single, torch.complex64):
        model(x.to(dtype).conj()).abs().square().sum().backward()
    for ours, exact in zip(single.parameters(), double.parameters(), strict=True):
        assert ours.grad.dtype == torch.complex64
        assert distance(ours.grad.numpy(), exact.grad.numpy()) < 1e-5


@pytest.mark.parametrize("build", [PTC, LPTC, lambda links: Pool(links, BLOCK, sets=SETS)])
def test_a_layer_moves_to_other_links(build):
    other, x = su3(4, *DIMS, seed=2), gaussian(1, *DIMS, 4, 3)
    layer = randomised(build(LINKS))
    layer.set_links(torch.from_numpy(other))
    assert np.array_equal(value(layer, x), value(randomised(build(other)), x))


def test_a_network_is_copied_and_saved():
    model = Sequential(network(LINKS), Operator(equigrid.Dirac(LINKS, 0.1)))
    file, x = io.BytesIO(), gaussian(1, *DIMS, 4, 3)
    torch.save(model, file)
    file.seek(0)
    for other in copy.deepcopy(model), torch.load(file, weights_only=False):
        assert np.array_equal(value(other, x), value(model, x))


def test_a_trained_network_preconditions(D, b):
    layer = PTC(D.fermion_links, dtype=torch.complex64)
    before = equigrid.solve(D, b, preconditioner(layer)).iterations
    optimiser = torch.optim.Adam(layer.parameters(), lr=0.03)
    for step in range(100):
        x = tensor(1, *b.shape, seed=step).to(torch.complex64)
        optimiser.zero_grad()
        (layer(Operator(D)(x)) - x).abs().square().mean().backward()
        optimiser.step()
    assert equigrid.solve(D, b, preconditioner(layer)).iterations < 0.7 * before


X = tensor(1, *DIMS, 4, 3)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: PTC(LINKS)(X[0]), ValueError, "must end in"),
        (lambda: PTC(LINKS)(X[None][:0]), ValueError, "shape"),
        (lambda: PTC(LINKS)(X.numpy()), TypeError, "Tensor"),
        (lambda: PTC(LINKS)(X.real), TypeError, "float64"),
        (lambda: PTC(LINKS)(X * np.nan), ValueError, "NaN"),
        (lambda: PTC(LINKS)(X.to("meta")), ValueError, "CPU"),
        (lambda: PTC(LINKS, dtype=torch.float32), TypeError, "float32"),
        (lambda: PTC(LINKS, 0), ValueError, "inputs"),
        (lambda: PTC(LINKS, paths=[]), ValueError, "at least one path"),
        (lambda: PTC(LINKS, paths=[[(4, 1)]]), ValueError, "axis"),
        (lambda: PTC(LINKS, paths=[(0, 1)]), TypeError, "leg"),
        (lambda: PTC(torch.from_numpy(LINKS).requires_grad_()), ValueError, "no gradient"),
        (lambda: LPTC(LINKS, 10**6, 10**6), MemoryError, "GB"),
        (lambda: LPTC(LINKS).set_links(LINKS[:, :1]), ValueError, "lattice"),
        (lambda: Pool(LINKS, (2, 2, 2, 2)), ValueError, "does not divide"),
        (lambda: Pool(LINKS, BLOCK, reference=BLOCK), ValueError, "outside a block"),
        (lambda: Pool(LINKS, BLOCK, sets=[("up", None)]), ValueError, "ascending"),
        (lambda: Unpool(Pool(LINKS, BLOCK))(X), ValueError, "must end in"),
    ],
)
def test_bad_input_names_its_cause(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_tensors_of_qcd_ml_become_arrays():
    tensors = list(torch.from_numpy(LINKS.conj()).requires_grad_().conj())
    assert np.array_equal(equigrid.convert.from_qcd_ml(tensors), LINKS)
