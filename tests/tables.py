"""The check tables in tests/data."""

import csv
from pathlib import Path

import numpy as np

from threebody import potentials

DATA = Path(__file__).parent / "data"
ROOT = Path(__file__).parent.parent
LOCAL_POTENTIALS = [
    name
    for name in potentials.names()
    if name not in ("uix", "navratil", "chiral_3n", "n3lo", "nnlo_opt", "n2losat", "cd_bonn")
]


def rows(name):
    with open(DATA / name, newline="") as file:
        return list(csv.DictReader(file))


def columns(name):
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1).T
