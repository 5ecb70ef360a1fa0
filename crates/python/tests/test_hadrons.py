import equigrid
import numpy as np
import pytest
from plain import DIMS, distance


def test_a_point_has_twelve_unit_sources(D):
    sources, expected = equigrid.Sources(D, "point:1,2,3,5"), np.zeros((12, *DIMS, 4, 3))
    expected[:, 1, 2, 3, 5] = np.eye(12).reshape(12, 4, 3)
    assert np.array_equal(np.asarray(sources), expected)
    assert np.array_equal(list(sources), expected)
    assert np.array_equal(sources[-2], expected[10])


def test_a_wall_has_its_momentum(D):
    wall = equigrid.Sources(D, "wall:2", momentum=(0, -1, 0))[0]
    assert wall[3, :, 1, 2, 0, 0] == pytest.approx([1, -1j, -1, 1j])


def test_noise_has_its_count_and_seed(D):
    noise = np.asarray(equigrid.Sources(D, "z4:1", count=2, seed=5))
    assert noise.shape == (2, *DIMS, 4, 3)
    assert set(noise[:, :, :, :, 1].ravel()) == {1, 1j, -1, -1j}
    assert not np.array_equal(noise[0], equigrid.Sources(D, "z4:1", count=1, seed=6)[0])
    diluted = equigrid.Sources(D, "z4:1")
    assert equigrid.correlators(diluted, diluted).nucleon is None


def test_the_pion_is_the_norm_of_the_propagator(D, M):
    sources = equigrid.Sources(
        D, "point:0,1,0,3", wuppertal="4:0.25", wuppertal_links="ape3d:2:0.5"
    )
    thin = equigrid.Sources(D, "point:0,1,0,3", wuppertal="4:0.25")
    assert 0.01 < distance(sources[0], thin[0]) < 1
    x = equigrid.solve(D, sources, M).x
    assert distance(D(x), np.asarray(sources)) <= 1e-8

    density = (abs(x) ** 2).sum(axis=(0, 2, 3, 5, 6))
    found = equigrid.correlators(sources, x)
    assert (found.mesons.shape, found.nucleon.shape, found.source_time) == ((16, 8), (8,), 3)
    assert found.pion == pytest.approx(density.sum(axis=0), rel=1e-12)
    moving = equigrid.correlators(sources, x, sink_momentum=(1, 0, 0))
    assert moving.mesons[15] == pytest.approx(np.fft.fft(density, axis=0)[1], rel=1e-10)
    assert (equigrid.correlators(sources, x, smear_sink=True).pion < found.pion).all()


def test_free_quarks_give_their_mass():
    D = equigrid.Dirac(equigrid.generate((2, 2, 2, 16), sweeps=0), mass=0.5)
    wall = equigrid.Sources(D, "wall:3")
    found = equigrid.correlators(wall, equigrid.solve(D, wall, tol=1e-12).x)
    distances, masses, errors = equigrid.effective_masses([found], "pion")
    assert distances[4] == 4.5
    assert np.isnan(errors).all()
    with pytest.raises(ValueError, match="only once"):
        equigrid.effective_masses([found, found])
    assert masses[4] == pytest.approx(2 * np.log(1.5), rel=1e-6)
    assert np.array_equal(equigrid.effective_masses(found, 15).mass, masses)
    nucleon = equigrid.effective_masses(found, "nucleon")
    assert nucleon.mass[2] == pytest.approx(3 * np.log(1.5), rel=1e-3)


def test_noise_differs_from_field_to_field_but_not_from_mass_to_mass(D):
    other = D.with_links(equigrid.generate(DIMS, sweeps=1))
    own, heavier, others = (equigrid.Sources(one, "z4:1")[0] for one in (D, D.with_mass(1), other))
    assert np.array_equal(own, heavier)
    assert not np.array_equal(own, others)


def test_a_heavy_quarks_correlator_is_resolved():
    D = equigrid.Dirac(equigrid.generate((2, 2, 2, 64), sweeps=0), mass=2)
    wall = equigrid.Sources(D, "wall:0")
    pion = equigrid.correlators(wall, equigrid.solve(D, wall).x).pion
    assert pion[30] / pion[29] == pytest.approx((1 + 3.0**-8) / 9 / (1 + 3.0**-12), rel=1e-4)


def test_the_nucleon_does_not_depend_on_the_sources_place_under_a_boundary_phase():
    links = equigrid.generate((4, 4, 4, 16), sweeps=0)
    D = equigrid.Dirac(links, mass=0.5, boundary=(np.exp(1j), 1, 1, -1))
    point = equigrid.Sources(D, "point:3,0,0,0")
    nucleon = equigrid.correlators(point, equigrid.solve(D, point).x).nucleon
    assert nucleon[4] == pytest.approx(6.523e-6, rel=1e-3)


def test_a_moving_meson_needs_a_quark_at_rest(D):
    p = (1, 0, 0)
    moving = equigrid.Sources(D, "z4:0", momentum=p)
    x, at_rest = (equigrid.solve(D, b).x for b in (moving, moving.at_rest()))
    with pytest.raises(ValueError, match="at_rest"):
        equigrid.correlators(moving, x, sink_momentum=p)
    found = equigrid.correlators(moving, x, sink_momentum=p, at_rest=at_rest)
    density = (x * at_rest.conj()).sum(axis=(0, 2, 3, 5, 6))
    assert found.mesons[15] == pytest.approx(np.fft.fft(density, axis=0)[1], rel=1e-10)
    vanishing = equigrid.correlators(moving.at_rest(), at_rest, sink_momentum=p)
    assert len(equigrid.effective_masses(found).mass) > 0
    assert len(equigrid.effective_masses(vanishing).mass) == 0
