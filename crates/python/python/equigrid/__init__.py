"""Gauge-equivariant multigrid for the Wilson-clover operator of lattice QCD.

Fields are NumPy arrays of complex64 or complex128, with any strides:

    links     (4, Lx, Ly, Lz, Lt, 3, 3)    U_mu(x) leads from x to x + mu
    spinor    (Lx, Ly, Lz, Lt, 4, 3)       spin and colour, in the gamma basis of Grid and GPT

Leading axes hold several spinors. `equigrid.convert` has the layouts of other codes, and
`equigrid.torch` the layers as PyTorch modules.

Calls release the interpreter's lock, stop on Ctrl-C, and report to the logger "equigrid".
"""

from . import convert
from ._dirac import Dirac, Spectrum
from ._errors import ConvergenceError
from ._gauge import (
    HeatBath,
    Observables,
    Trajectory,
    flow,
    generate,
    measure,
    plaquette,
    read_gauge,
    smear,
    write_gauge,
)
from ._hadrons import Correlators, EffectiveMasses, Sources, correlators, effective_masses
from ._multigrid import Followed, Multigrid
from ._native import VERSION, get_num_threads, instruction_set, set_num_threads
from ._solve import Report, Solution, Solver, solve
from ._spectroscopy import hadrons, scale
from ._walls import WallModel

__version__ = VERSION
__all__ = [
    "ConvergenceError",
    "Correlators",
    "Dirac",
    "EffectiveMasses",
    "Followed",
    "HeatBath",
    "Multigrid",
    "Observables",
    "Report",
    "Solution",
    "Solver",
    "Sources",
    "Spectrum",
    "Trajectory",
    "WallModel",
    "convert",
    "correlators",
    "effective_masses",
    "flow",
    "generate",
    "get_num_threads",
    "hadrons",
    "instruction_set",
    "measure",
    "plaquette",
    "read_gauge",
    "scale",
    "set_num_threads",
    "smear",
    "solve",
    "write_gauge",
]
