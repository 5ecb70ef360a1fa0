"""Hadron masses and the scale of an ensemble, with errors."""

import json
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Path, gauge, integer, integers
from ._dirac import Setting, _text, mass_of_kappa

Fields: TypeAlias = Iterable[Path | ArrayLike]


def hadrons(
    fields: Fields,
    masses: Iterable[float] | None = None,
    *,
    kappas: Iterable[float] | None = None,
    sources: int = 1,
    cheap_sources: int = 0,
    cycles: int = 2,
    wuppertal: str | None = None,
    wuppertal_links: str | None = None,
    momenta: Iterable[Sequence[int]] = (),
    unmixed: bool = False,
    tol: float = 1e-8,
    seed: int = 0,
    device: str = "cpu",
    results: Path | None = None,
    export: Path | None = None,
    accept_links: bool = False,
    **action: Setting,
) -> dict[str, Any]:
    """The spectrum of `fields`, which are gauge files or links, in the order of their chain.

    The keywords are the flags of `equigrid hadrons`, and the result has the keys of its JSON:
    `summary` with a row for each mass, `mixed` and `critical_kappa`. Where a `value` is None,
    `why` says why. With `results`, the fields must be files, and a later call computes only what
    is new.
    """
    if masses is None and kappas is not None:
        masses = [mass_of_kappa(kappa, action) for kappa in kappas]
    elif masses is None or kappas is not None:
        raise TypeError("give either masses or kappas")
    keywords = {
        "masses": list(masses),
        "action": [(name, _text(value)) for name, value in action.items() if value is not None],
        "accept_links": accept_links,
        "unmixed": unmixed,
        "sources": integer("sources", sources),
        "cheap_sources": integer("cheap_sources", cheap_sources),
        "cycles": integer("cycles", cycles),
        "wuppertal": wuppertal,
        "wuppertal_links": wuppertal_links,
        "momenta": [integers("a momentum", own, 3, least=-(2**31)) for own in momenta],
        "tol": tol,
        "seed": integer("seed", seed),
        "device": str(device),
    }
    kept = None
    if results is not None:
        fields = list(_many(fields))
        if not all(isinstance(field, str | os.PathLike) for field in fields):
            raise TypeError("results are kept for gauge files: give their paths")
        kept = (results, len(fields))
    ensemble = _native.Hadrons(keywords, kept, export)
    _add_each(fields, ensemble.add, accept_links)
    return _finish(ensemble.spectrum(), ensemble.export)


def scale(
    fields: Fields, flow: float, *, step: float = 0.02, export: Path | None = None
) -> dict[str, Any]:
    """`t0`, `w0` and the `charge_history` of `fields`, from a Wilson flow of each to time `flow`.

    The fields are gauge files or links, in the order of their chain. The result has the keys that
    `equigrid measure --flow` gives for an ensemble.
    """
    flows = _native.Flows(flow, step, export)
    _add_each(fields, flows.add, False)
    return _finish(flows.scale(), flows.export)


def _many(fields: Fields) -> Fields:
    if isinstance(fields, str | os.PathLike):
        raise TypeError("fields must be several, as in sorted(glob.glob(pattern))")
    return fields


def _add_each(
    fields: Fields, add: Callable[[_native.Gauge, Path], None], allow_mismatch: bool
) -> None:
    index = None
    for index, field in enumerate(_many(fields)):
        if isinstance(field, str | os.PathLike):
            add(_native.Gauge.read(field, None, None, "xyzt", allow_mismatch), field)
        else:
            add(gauge(field), f"fields[{index}]")
    if index is None:
        raise ValueError("there are no fields")


def _finish(result: str, export: Callable[[], None]) -> dict[str, Any]:
    try:
        export()
    except (OSError, ValueError) as error:
        # Raising would lose the result.
        warnings.warn(f"the export is not written: {error}", stacklevel=3)
    return dict(json.loads(result))
