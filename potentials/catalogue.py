"""The potentials that can be asked for by name."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable

from threebody.common.errors import InputError, suggestion

from . import (
    argonne,
    cd_bonn,
    central,
    chiral,
    chiral_3n,
    chiral_nonlocal,
    clusters,
    helium,
    navratil,
    urbana,
)
from .potential import Potential
from .three_body import ThreeBodyForce

_ENTRIES: list[Callable[..., Potential | ThreeBodyForce]] = [
    argonne.av18,
    argonne.av8p,
    argonne.av6p,
    argonne.av4p,
    chiral.chiral_n2lo,
    chiral_nonlocal.n3lo,
    chiral_nonlocal.nnlo_opt,
    chiral_nonlocal.n2losat,
    cd_bonn.cd_bonn,
    central.volkov,
    central.minnesota,
    central.afnan_tang_s3,
    central.afnan_tang_s3_average,
    central.malfliet_tjon_v_set1,
    central.malfliet_tjon_v_set2,
    central.malfliet_tjon_i_iii,
    clusters.ali_bodmer_d0,
    clusters.ali_bodmer_d,
    clusters.kknn,
    central.helium_gaussian,
    helium.lm2m2,
    helium.hfd_b,
    urbana.uix,
    navratil.navratil,
    chiral_3n.chiral_3n,
]
_BY_NAME = {entry.__name__: entry for entry in _ENTRIES}


def names() -> list[str]:
    """The names in the catalogue."""
    return list(_BY_NAME)


def canonical_name(name: str) -> str:
    """The catalogue's spelling of a name in any letter case, with primes, dashes or spaces."""
    spelled = re.sub(r"[-–\s]+", "_", re.sub("['’′´]", "p", name.strip().lower()))
    if spelled not in _BY_NAME:
        family = [known for known in _BY_NAME if known.startswith(spelled + "_")]
        remedy = f"did you mean {' or '.join(family)}?" if family else suggestion(spelled, _BY_NAME)
        raise InputError(f"unknown potential {name!r}; {remedy}")
    return spelled


def parameters(name: str) -> dict[str, float]:
    """The parameters of a potential, with their default values."""
    signature = inspect.signature(_BY_NAME[canonical_name(name)])
    return {key: parameter.default for key, parameter in signature.parameters.items()}


def get(name: str, /, **values: float) -> Potential | ThreeBodyForce:
    """A potential of the catalogue, with any of its `parameters` changed."""
    known = {key.lower(): key for key in parameters(name)}
    for key in values:
        if key.lower() not in known:
            raise InputError(f"{name} has no parameter {key!r}; {suggestion(key, known.values())}")
    if len({key.lower() for key in values}) < len(values):
        raise InputError(f"a parameter of {name} is given twice, in different letter case")
    return _BY_NAME[canonical_name(name)](**{known[k.lower()]: v for k, v in values.items()})
