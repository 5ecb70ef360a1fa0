import equigrid
import numpy as np
import pytest
from plain import DIMS, dagger, distance, su3, transformed


@pytest.mark.parametrize("name", ["a.nersc", "a.lime", "a.cnfg", "a.NPY"])
def test_files_keep_the_links(tmp_path, name):
    links = su3(4, 2, 4, 6, 8)
    equigrid.write_gauge(tmp_path / name, links)
    assert np.array_equal(equigrid.read_gauge(str(tmp_path / name)), links)


def test_arrays_have_the_shape_of_numpy_files(tmp_path):
    links = su3(4, 2, 3, 4, 5)
    equigrid.write_gauge(tmp_path / "ours.7", links, format="npy")
    assert np.array_equal(np.load(tmp_path / "ours.7"), links)
    np.save(tmp_path / "theirs.npy", links.transpose(0, 4, 3, 2, 1, 5, 6))
    assert np.array_equal(equigrid.read_gauge(tmp_path / "theirs.npy", npy_axes="tzyx"), links)


def test_a_damaged_file_is_read_only_on_request(tmp_path, links):
    path = tmp_path / "field.nersc"
    equigrid.write_gauge(path, links)
    content = path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    with pytest.raises(ValueError, match="checksum"):
        equigrid.read_gauge(path)
    assert distance(equigrid.read_gauge(path, allow_mismatch=True), links) < 1e-15


def test_the_plaquette_is_that_of_numpy():
    U = su3(4, 2, 3, 4, 5)
    loops = [
        U[m] @ np.roll(U[n], -1, m) @ dagger(U[n] @ np.roll(U[m], -1, n))
        for m in range(4)
        for n in range(m)
    ]
    expected = np.trace(loops, axis1=-1, axis2=-2).real.mean() / 3
    assert equigrid.plaquette(U) == pytest.approx(expected, abs=1e-14)
    found = equigrid.measure(U)
    assert found.plaquette == equigrid.plaquette(U)
    assert found.energy_plaquette == pytest.approx(36 * (1 - expected))
    assert found.link_trace == pytest.approx(np.trace(U, axis1=-1, axis2=-2).real.mean() / 3)
    assert found.unitarity_error < 1e-14


def test_a_chain_depends_on_its_seed_alone(links):
    chain = equigrid.HeatBath(DIMS, seed=1)
    chain.advance(4)
    assert np.array_equal(chain.advance(6), links)
    assert chain.sweeps == 10
    assert equigrid.plaquette(links) == pytest.approx(0.6, abs=0.03)
    assert not np.allclose(equigrid.generate(DIMS, sweeps=10, seed=2), links)
    assert np.array_equal(equigrid.HeatBath(links).links, links)
    assert abs(equigrid.plaquette(equigrid.generate(DIMS, sweeps=0, hot=True))) < 0.05


def test_a_trajectory_moves_in_proportion_to_its_time(links):
    trajectory = equigrid.Trajectory(links, seed=3)
    near, far = (distance(trajectory.advance(0.01, steps=2), links) for _ in range(2))
    assert far / near == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    "smooth",
    [
        lambda links: equigrid.smear(links, "stout:2:0.1"),
        lambda links: equigrid.smear(links, "hyp:1:0.75,0.6,0.3", projection="polar"),
        lambda links: equigrid.flow(links, 0.2, step=0.1),
    ],
)
def test_smoothing_is_equivariant(links, smooth):
    omega, fat = su3(*DIMS), smooth(links)
    assert equigrid.plaquette(fat) > equigrid.plaquette(links) + 0.1
    assert distance(smooth(transformed(links, omega)), transformed(fat, omega)) < 1e-12
