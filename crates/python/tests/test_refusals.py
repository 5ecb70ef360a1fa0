"""Bad input raises an exception that names its cause."""

import resource
from pathlib import Path

import equigrid
import numpy as np
import pytest
from equigrid import Dirac, Multigrid, Solver, Sources, convert, generate, solve
from plain import su3


def spoilt(array, value):
    array = array.copy()
    array.flat[-5] = value
    return array


BAD_ARRAYS = [
    (lambda a: a[..., :2], ValueError, "shape"),
    (lambda a: a[:, 0], ValueError, "shape"),
    (lambda a: a[:, :0], ValueError, "shape"),
    (lambda a: a.ravel(), ValueError, "shape"),
    (lambda a: a.real, TypeError, "float64"),
    (lambda a: a.astype(object), TypeError, "object"),
    (lambda a: None, TypeError, "complex"),
    (lambda a: spoilt(a, np.nan), ValueError, "NaN"),
    (lambda a: spoilt(a, complex(0, np.inf)).astype(np.complex64), ValueError, "infinity"),
]


@pytest.mark.parametrize(("spoil", "error", "cause"), BAD_ARRAYS)
def test_bad_spinors(D, M, b, spoil, error, cause):
    for call in [
        D,
        D.adjoint,
        M,
        lambda bad: solve(D, bad),
        lambda bad: solve(D, bad, M),
        lambda bad: solve(D, b, guess=[bad] if bad is None else bad),
        lambda bad: solve(D, b, lambda _: bad),
        lambda bad: equigrid.correlators(Sources(D), [bad] * 12),
    ]:
        with pytest.raises(error, match=cause):
            call(spoil(b))


@pytest.mark.parametrize(("spoil", "error", "cause"), BAD_ARRAYS)
def test_bad_links(links, tmp_path, spoil, error, cause):
    for call in [
        equigrid.measure,
        equigrid.Trajectory,
        lambda bad: Dirac(bad, 0.1),
        lambda bad: equigrid.flow(bad, 0.1),
        lambda bad: equigrid.write_gauge(tmp_path / "field.npy", bad),
    ]:
        with pytest.raises(error, match=cause):
            call(spoil(links))
    assert not list(tmp_path.iterdir())


def test_bad_arguments(links, D, M, b):
    other = Dirac(su3(4, 2, 2, 2, 2), 0.1)
    for call, error, cause in [
        (lambda: generate((4, 4, 4)), ValueError, "4 integers"),
        (lambda: generate((4, 4, 4, 0)), ValueError, "at least 1"),
        (lambda: generate((4, 4, 4, 4.5)), TypeError, "integer"),
        (lambda: generate((4, 4, 4, 3)), ValueError, "even extents"),
        (lambda: generate((200, 200, 200, 200)), MemoryError, "GB"),
        (lambda: generate((4, 4, 4, 4), np.nan), ValueError, "beta"),
        (lambda: generate((4, 4, 4, 4), seed=-1), ValueError, "seed"),
        (lambda: equigrid.smear(links, "stout"), ValueError, "smearing"),
        (lambda: equigrid.flow(links, 1, step=1), ValueError, "flow step"),
        (lambda: equigrid.set_num_threads(0), ValueError, "threads"),
        (lambda: Dirac(links), TypeError, "mass or kappa"),
        (lambda: Dirac(links, 0.1, kappa=0.1), TypeError, "mass or kappa"),
        (lambda: Dirac(links, np.nan), ValueError, "mass"),
        (lambda: Dirac(links, 0.1, cws=1), ValueError, "no such parameter"),
        (lambda: Dirac(links, 0.1, csw=np.inf), ValueError, "finite"),
        (lambda: Dirac(links, 0.1, boundary=(1, 1, 1, 2)), ValueError, "modulus 1"),
        (lambda: D(np.full_like(b, 1e308)), ValueError, "overflows"),
        (lambda: D.spectrum(0), ValueError, "count"),
        (lambda: D.spectrum(search="far"), ValueError, "exhaustive, near"),
        (lambda: Multigrid(D, "original", smoother={"depth": 10**7}), ValueError, "depth"),
        (lambda: Multigrid(links), TypeError, "Dirac"),
        (lambda: Multigrid([]), ValueError, "at least one"),
        (lambda: Multigrid([D, D], "fast"), ValueError, "field"),
        (lambda: M.set_up_on(other), ValueError, "field"),
        (lambda: Multigrid(D, "quick"), ValueError, "unknown model"),
        (lambda: Multigrid(D, level=3), ValueError, "did you mean `levels`"),
        (lambda: Multigrid(D, restriction={"block": [3] * 4}), ValueError, "does not divide"),
        (lambda: Multigrid(D, coarse={"tolerance": np.nan}), ValueError, "NaN"),
        (lambda: M.update(other), ValueError, "lattice"),
        (lambda: M.follow(other), ValueError, "lattice"),
        (lambda: Solver(D).update(other), ValueError, "lattice"),
        (lambda: solve(other, Sources(other), M), ValueError, "lattice"),
        (lambda: solve(D, Sources(other)), ValueError, "lattice"),
        (lambda: solve(D, b, tol=np.nan), ValueError, "tolerance"),
        (lambda: solve(D, b, guess=[b, b]), ValueError, "guess has shape"),
        (lambda: solve(D, b, solver="lu"), ValueError, "bicgstab"),
        (lambda: solve(D, b, M, solver="cgnr"), ValueError, "takes no preconditioner"),
        (lambda: solve(D, b, "fast"), TypeError, "Multigrid or a function"),
        (lambda: Sources(D, "wall:8"), ValueError, "outside"),
        (lambda: Sources(D, count=3), ValueError, "noise"),
        (lambda: Sources(D, wuppertal_links="stout:1:0.1"), ValueError, "needs wuppertal"),
        (lambda: Sources(D)[12], IndexError, "12"),
        (lambda: equigrid.correlators(Sources(D), b), ValueError, "shape"),
        (lambda: equigrid.effective_masses([]), ValueError, "some correlators"),
        (lambda: convert.from_gpt(b.reshape(-1, 4, 3), (4, 4, 4, 4)), ValueError, "all sites"),
        (lambda: convert.from_pyquda(links), ValueError, "PyQUDA"),
        (lambda: convert.to_basis(b, "dirac"), ValueError, "ukqcd"),
    ]:
        with pytest.raises(error, match=cause):
            pytest.fail(f"no {error.__name__} about {cause!r}, but {call()!r}")


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="it reads Linux's accounts")
def test_a_model_that_the_memory_would_not_hold():
    D = Dirac(su3(4, 8, 8, 8, 16), 0.1)
    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (held + 200_000_000, limits[1]))
    try:
        with pytest.raises(MemoryError, match="not enough memory for a 8x8x8x16"):
            Multigrid(D, "original")
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)


def test_bad_files(links, D, M, tmp_path):
    missing, junk = tmp_path / "nowhere/field.nersc", tmp_path / "junk"
    junk.write_bytes(bytes(range(100)))
    for read in equigrid.read_gauge, lambda path: Multigrid.load(path, D):
        with pytest.raises(FileNotFoundError) as caught:
            read(missing)
        assert caught.value.filename == str(missing)
        with pytest.raises(ValueError, match="junk"):
            read(junk)
    for write in M.save, lambda path: equigrid.write_gauge(path, links):
        with pytest.raises(FileNotFoundError, match="nowhere"):
            write(missing)
    with pytest.raises(ValueError, match="names no format"):
        equigrid.write_gauge(tmp_path / "field.h5", links)
