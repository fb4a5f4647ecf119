"""Hamiltonians that are known by one name, as the entries of a problem file."""

from __future__ import annotations

import re
from typing import Any

from threebody.common.errors import InputError, suggestion

_Entry = dict[str, Any]
_N3LO = {"c_1": -0.81, "c_3": -3.2, "c_4": 5.4}
_SAT = {"c_1": -1.12152119963259, "c_3": -3.92500585648682, "c_4": 3.76568715858592}


def _set(pair: _Entry, c_D: float, c_E: float, cutoff: float, n: int, **others: float) -> _Entry:
    parameters = {"c_D": c_D, "c_E": c_E, **others, "nonlocal_cutoff": cutoff, "nonlocal_power": n}
    return {"pair": [pair], "triple": [{"potential": "chiral_3n", "parameters": parameters}]}


def _evolved(srg: float, c_D: float, c_E: float) -> _Entry:
    """Hebeler et al., Phys. Rev. C 83, 031301 (2011). 394.654 MeV are 2 fm⁻¹."""
    return _set({"potential": "n3lo", "srg": srg}, c_D, c_E, 394.654, 4, **_N3LO)


# The constants are those of NuHamil's scripts.
NAMED_SETS = {
    "EM1.8/2.0": _evolved(1.8, 1.264, -0.120),
    "EM2.0/2.0": _evolved(2.0, 1.271, -0.131),
    "EM2.2/2.0": _evolved(2.2, 1.214, -0.137),
    "EM2.8/2.0": _evolved(2.8, 1.278, -0.078),
    "N2LOsat": _set({"potential": "n2losat"}, 0.81680589, -0.03957471, 450, 3, **_SAT),
    "N3LO+lnl": _set({"potential": "n3lo"}, 0.7, -0.06, 500, 2, **_N3LO, local_cutoff=650),
}


def canonical_set(name: str) -> str:
    """The spelling of `NAMED_SETS`, from any letter case and with spaces, dashes or brackets."""
    spelled = re.sub(r"[-_()\s]", "", name).lower()
    for known in NAMED_SETS:
        if spelled == known.lower():
            return known
    raise InputError(f"unknown set of forces {name!r}; {suggestion(name, NAMED_SETS)}")
