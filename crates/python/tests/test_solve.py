import pickle

import equigrid
import numpy as np
import pytest
from plain import distance, gaussian


@pytest.mark.parametrize("solver", ["bicgstab", "fgmres", "cgnr"])
def test_each_solver_meets_its_tolerance(D, b, solver):
    found = equigrid.solve(D, b, tol=1e-10, solver=solver)
    assert found.reports[0].solver == solver
    assert found.residual == pytest.approx(distance(D(found.x), b), rel=1e-3)
    assert found.residual <= 1e-10


def test_a_model_saves_iterations(D, M, b):
    found = equigrid.solve(D, b.astype(np.complex64), M)
    assert (found.x.dtype, found.reports[0].solver) == (np.complex128, "fgmres")
    assert distance(D(found.x), b.astype(np.complex64)) <= 1e-8
    assert found.iterations < equigrid.solve(D, b, solver="bicgstab").iterations / 2


def test_several_sources_are_solved_as_each_alone(D, M, b):
    many = gaussian(2, 3, *b.shape)
    found = equigrid.solve(D, many, M)
    assert len(found.reports) == 6
    assert found.residual == max(report.residual for report in found.reports)
    for index in (0, 0), (1, 2):
        assert np.array_equal(found.x[index], equigrid.solve(D, many[index], M).x)


def test_each_source_starts_from_its_guess(D, M, b):
    many = gaussian(5, *b.shape)
    guess = equigrid.solve(D, many, M, tol=1e-10).x
    guess[4] = 0
    reports = equigrid.solve(D, many, M, guess=guess).reports
    assert [report.iterations > 0 for report in reports] == [False] * 4 + [True]


def test_a_function_preconditions(D, M, b):
    found = equigrid.solve(D, b, lambda residual: M(residual).astype(np.complex64))
    assert distance(D(found.x), b) <= 1e-8
    assert found.iterations < equigrid.solve(D, b, lambda residual: residual).iterations / 4


def test_the_exception_of_a_function_comes_through(D, b):
    with pytest.raises(ZeroDivisionError):
        equigrid.solve(D, b, lambda residual: 1 / 0)


def test_a_short_solve_tells_how_far_it_came(D, b):
    with pytest.raises(equigrid.ConvergenceError, match="after 3 iterations") as caught:
        equigrid.solve(D, b, solver="bicgstab", max_iterations=3)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.iterations, str(error)) == (3, str(caught.value))
    assert 1e-8 < error.residual < 1


def test_a_heavy_quark_is_resolved():
    D = equigrid.Dirac(equigrid.generate((2, 2, 2, 32), sweeps=2), mass=4)
    point = equigrid.Sources(D)[0]
    assert not equigrid.solve(D, point).reports[0].unresolved_slices
    (report,) = equigrid.solve(D, point, heavy_quark_tol=1e-6).reports
    assert report.heavy_quark_residual <= 1e-6
    assert not report.unresolved_slices


def test_a_solver_goes_on_to_other_masses_and_links(links, D, b):
    solver = equigrid.Solver(D, solver="fgmres", expected_sources=1)
    heavy = D.with_mass(0.1)
    later = heavy.with_links(equigrid.Trajectory(links).advance(0.05))
    assert distance(D(solver.solve(b).x), b) <= 1e-8
    for move, operator in (solver.update, heavy), (solver.follow, later):
        move(operator)
        assert distance(operator(solver.solve(b).x), b) <= 1e-8
