import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from ctypes.util import find_library

import equigrid
import numpy as np
import pytest
from plain import DIMS, distance, gaussian


def test_other_links_and_other_kinds_of_file_are_not_replaced(links, M, tmp_path):
    path, other = tmp_path / "f.nersc", equigrid.generate(DIMS, sweeps=0)
    equigrid.write_gauge(path, links)
    equigrid.write_gauge(path, links)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        equigrid.write_gauge(path, other)
    with pytest.raises(FileExistsError, match="a gauge field"):
        M.save(path)
    assert np.array_equal(equigrid.read_gauge(path), links)
    equigrid.write_gauge(path, other, overwrite=True)
    assert np.array_equal(equigrid.read_gauge(path), other)


def test_misread_links_are_refused_and_noted_if_accepted(links, b):
    misread = links.transpose(0, 4, 3, 2, 1, 5, 6)
    with pytest.raises(ValueError, match=r"reverse order.*accept_links"):
        equigrid.Dirac(misread, 1.0)
    D = pickle.loads(pickle.dumps(equigrid.Dirac(misread, 1.0, accept_links=True)))
    assert "reverse order" in equigrid.solve(D, b.reshape(D.spinor_shape)).notes[0]


def test_a_boundary_that_was_only_detected_is_not_handed_on(links, D, b):
    cut = links.copy()
    cut[3, :, :, :, -1] = 0
    assert np.array_equal(equigrid.Dirac(cut, D.mass).with_links(links)(b), D(b))
    assert equigrid.Dirac(cut, 0, boundary="open").with_links(links).action["boundary"] == "open"


def test_a_models_action_must_be_given_again(links, D, tmp_path):
    equigrid.Multigrid(equigrid.Dirac(links, 0.0, csw=1.7)).save(tmp_path / "m")
    with pytest.raises(ValueError, match=r"csw = 1\.7"):
        equigrid.Multigrid.load(tmp_path / "m", D)
    equigrid.Multigrid.load(tmp_path / "m", equigrid.Dirac(links, 0.0, csw=1))


def test_chains_of_one_seed_from_other_starts_do_not_converge():
    cold, hot = (equigrid.HeatBath((2, 2, 4, 4), hot=hot) for hot in (False, True))
    series = [[equigrid.plaquette(one.advance(3)) for _ in range(210)][10:] for one in (cold, hot)]
    assert abs(np.corrcoef(series)[0, 1]) < 0.25


def test_open_unit_links_have_no_action():
    links = equigrid.generate(DIMS, sweeps=0)
    links[3, :, :, :, -1] = 0
    assert equigrid.measure(equigrid.flow(links, 0.2)).energy_plaquette == pytest.approx(0)


def test_scipy_gets_the_image_of_each_row_of_a_batch(D):
    operator, rows = D.as_linear_operator(), gaussian(3, *D.spinor_shape)
    flat = rows.reshape(3, -1)
    # Before 1.18, SciPy's own methods pass on no batch.
    assert np.array_equal(operator._matvec(flat), D(rows).reshape(3, -1))
    assert np.array_equal(operator._rmatvec(flat), D.adjoint(rows).reshape(3, -1))
    assert np.array_equal(operator @ flat.T, D(rows).reshape(3, -1).T)


def test_threads_take_turns_on_one_solver_and_one_model(D, b):
    solver, M = equigrid.Solver(D), equigrid.Multigrid(D)
    calls = [lambda: solver.solve(b), lambda: solver.update(D), lambda: M.update(D), lambda: M(b)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda call: call(), calls * 4))
    assert all(distance(D(found.x), b) <= 1e-8 for found in results[::4])


def test_a_failed_solve_keeps_the_solution_so_far(D, b):
    guess = np.stack([equigrid.solve(D, 2 * b).x, 0 * b, 0 * b])
    with pytest.raises(equigrid.ConvergenceError) as caught:
        equigrid.solve(D, [2 * b, b, b], guess=guess, solver="bicgstab", max_iterations=12)
    error = pickle.loads(pickle.dumps(caught.value))
    assert distance(D(error.x[0]), 2 * b) <= 1e-8
    assert distance(D(error.x[1]), b) == pytest.approx(error.residual, rel=1e-6)
    assert not error.x[2].any()


def test_pickling_points_to_save(D, M):
    for native in M, equigrid.Solver(D), equigrid.Sources(D), equigrid.HeatBath(DIMS):
        with pytest.raises(TypeError, match="save"):
            pickle.dumps(native)


def threads(script="", **variables):
    names = "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"
    environment = {name: value for name, value in os.environ.items() if name not in names}
    script += "import equigrid; print(equigrid.get_num_threads())"
    return int(subprocess.check_output([sys.executable, "-c", script], env=environment | variables))


def test_the_threads_are_those_allotted():
    assert threads(SLURM_CPUS_PER_TASK="1") == threads(OMP_NUM_THREADS="1") == 1


@pytest.mark.skipif(find_library("gomp") is None, reason="no OpenMP runtime")
def test_an_openmp_host_does_not_bind_us_to_its_first_core():
    host = f"import ctypes; ctypes.CDLL({find_library('gomp')!r}); "
    assert threads(host, OMP_PROC_BIND="true") == threads()
