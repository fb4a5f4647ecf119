"""Files of V(k′, k) in the layouts that docs/nonlocal.md describes. Values come out as stored."""

from __future__ import annotations

import itertools
import re
from codecs import BOM_UTF32_BE, BOM_UTF32_LE
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import LARGEST, InputError

from .cells import number
from .choices import several_forces
from .columns import Column
from .finding import File, Search, contents
from .plain_kernels import PlainKernel, read_plain_kernel
from .tables import in_file, one_text
from .text import MINUS_SIGNS, decoded

MAX_BYTES = 200_000_000
MIN_POINTS = 8
ANY = 9  # stands for a quantum number that a file does not state
_ASYMMETRY = 1e-3  # of the largest value; rounding to a few digits stays far below
_ALIKE_ROWS = 20  # so many last rows of one width show that a shorter one is cut off
_RELATIVE, _OF_LAST = 1e-4, 2e-6  # by which momenta of one mesh may differ: files round them
_OHIO_STATE = r"^(?:vnn|vsrg|vlowk)_([13])([SPDFGHIJKLM])(\d+)_(?!(?:.*_)?(?:mesh|diag|weinberg))"
_CUT_OFF = "it is cut off, or not in the declared format"


class TableWave(NamedTuple):
    l_out: int
    l: int
    s: int
    j: int
    tz: int  # +1 for two protons


class Block(NamedTuple):
    wave: TableWave
    k: Array
    values: Array  # [k′, k]


_Reader = Callable[[File, bytes], Iterator[Block]]


def _rows(name: str, text: str) -> list[list[str]]:
    lines = re.sub(r"[#!].*", "", text.translate(MINUS_SIGNS)).replace(",", " ").split("\n")
    rows = list(filter(None, map(str.split, lines)))
    if rows and all(number(cell) is None for cell in rows[0]):
        del rows[0]  # the names of the columns
    if not rows:
        raise InputError(f"{name} holds no numbers")
    _require_last_number(name, text)
    return rows


def _require_last_number(name: str, text: str) -> None:
    lines = text.rsplit("\n", _ALIKE_ROWS)[-_ALIKE_ROWS:]
    widths = [len(re.split(r"[\s,;|]", line.strip())[-1].lstrip("+-−")) for line in lines]
    ends_in_one = re.fullmatch(r"[^#!]*[-+\d.eEdD]", lines[-1])
    if ends_in_one and len(set(widths[:-1])) == 1 and widths[-1] < widths[0]:
        raise InputError(f"{name} ends in the middle of a number: it is cut off")


def _table(name: str, text: str, width: int) -> Array:
    return _numbers(name, _rows(name, text), width)


def _numbers(name: str, rows: list[list[str]], width: int) -> Array:
    if set(map(len, rows)) != {width}:
        raise InputError(f"{name} should have {width} numbers in each row; {_CUT_OFF}")
    try:
        values = np.array(rows, dtype=float)
    except ValueError:
        values = np.array([[number(cell) for cell in row] for row in rows], dtype=float)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{name} holds {rows[row][column][:30]!r}, which is not a finite number")
    return values


def _square(name: str, table: Array, mesh: Array | None = None) -> tuple[Array, Array]:
    """The momenta and the values [column, k′, k], from rows of k′, k and values."""
    table = table[np.lexsort((table[:, 1], table[:, 0]))]
    size = len(np.unique(table[:, 1])) if mesh is None else len(mesh)
    if len(table) != size**2:
        raise InputError(
            f"{name} has {len(table)} rows of values, and its {size} momenta need {size**2}; "
            + _CUT_OFF
        )
    grid = table.T.reshape(-1, size, size)
    k = grid[1, 0] if mesh is None else np.sort(mesh)
    if not all(np.allclose(x, k, _RELATIVE, _OF_LAST * k[-1]) for x in (grid[0].T, grid[1])):
        raise InputError(f"the momenta in the rows of {name} are not those of its mesh; {_CUT_OFF}")
    return k, grid[2:]


def _three_numbers(digits: str) -> tuple[int, ...]:
    """l′, l and j, which may have two digits each. They lie close together."""
    cuts = itertools.combinations(range(1, len(digits)), 2)
    ways = [(int(digits[:a]), int(digits[a:b]), int(digits[b:])) for a, b in cuts]
    return min(ways, key=lambda numbers: max(numbers) - min(numbers))


def _darmstadt(file: File, data: bytes) -> Iterator[Block]:
    name = file.path.name
    rows = _rows(name, decoded(file.path, data)[0])
    label = re.search(r"SLLJT_([01])(\d{3,6})([01])(?!\d).*?_(np|pn|nn|pp)(?![a-zA-Z])", name)
    if not label:
        raise InputError(f"the name {name} must state the wave and the pair, as SLLJT_10210_np")
    s, (l_out, l, j) = int(label[1]), _three_numbers(label[2])
    if (l + s + int(label[3])) % 2 == 0:
        raise InputError(f"the name {name} states a wave that two nucleons cannot have")
    size = next((n for n, row in enumerate(rows) if len(row) != 2), len(rows))
    mesh = _numbers(name, rows[:size], 2)[:, 1] if size else None
    k, (values,) = _square(name, _numbers(name, rows[size:], 3), mesh)
    yield Block(TableWave(l_out, l, s, j, {"nn": -1, "pp": 1}.get(label[4], 0)), k, values)


def _ohio_state(search: Search) -> _Reader:
    @cache
    def meshes_in(folder: Path) -> list[tuple[str, str]]:
        found = Search(folder / "*mesh.out", read=search.read).files("", deeper=False)
        return [(x.path.name, decoded(x.path, data)[0]) for x, data in contents(found, MAX_BYTES)]

    def read(file: File, data: bytes) -> Iterator[Block]:
        name, text = file.path.name, decoded(file.path, data)[0]
        label = re.search(_OHIO_STATE, name)
        assert label
        s, j = int(label[1]) // 2, int(label[3])
        l = next((n for n in _orbitals(label[2]) if abs(n - j) <= s), -9)
        # Saved scans of a whole archive rest on the momenta of its rows, which are rounded.
        meshes = meshes_in((search.path if search.path.is_file() else file.path).parent)
        own = [x for x in meshes if x[0].startswith(f"vsrg_{''.join(label.groups())}_")]
        mesh = _table(*own[0], 2)[:, 0] if len(own) == 1 else None
        k, columns = _square(name, _table(name, text, 6 if s and l == j - 1 else 3), mesh)
        like = re.match(r".*\bitz *= *([-+]?1)\b", text)  # np also serves pairs without files
        waves = [(l, l), (l, l + 2), (l + 2, l), (l + 2, l + 2)]
        for wave, values in zip(waves, columns, strict=False):
            yield Block(TableWave(*wave, s, j, int(like[1]) if like else ANY), k, values)

    return read


def _orbitals(letter: str) -> list[int]:
    """The l that a letter may stand for: some lists leave J out."""
    return [row.index(letter) for row in ("SPDFGHIKLM", "SPDFGHIJKLM") if letter in row]


def _nuhamil_blocks(j: int, parity: int, s: int, tz: int, k: Array, V: Array) -> Iterator[Block]:
    waves = [l for l in range(abs(j - s), j + s + 1) if (-1) ** l == parity] if s in (0, 1) else []
    if len(V) != len(waves) * len(k) or abs(tz) > 1:
        raise ValueError
    blocks = V.reshape(len(waves), len(k), len(waves), len(k))
    for a, b in np.ndindex(len(waves), len(waves)):
        yield Block(TableWave(waves[a], waves[b], s, j, -tz), k, blocks[a, :, b])


def _nuhamil_binary(data: bytes) -> Iterator[Block]:
    order, start = "<" if int.from_bytes(data[:4], "little") < 2**16 else ">", 0

    def take(kind: str, count: int) -> Array:
        nonlocal start
        if not 0 < count <= len(data):
            raise ValueError
        values = np.frombuffer(data, order + kind, count, start)
        start += values.nbytes
        return values

    size, _, count = take("i4", 3).tolist()
    k = take("f8", 2 * size)[:size].astype(float)
    for _ in range(count):
        j, parity, s, tz, n = take("i4", 5).tolist()
        if not 0 <= j < 1000:
            raise ValueError
        V = take("f8", n * n).reshape(n, n).T.astype(float)
        yield from _nuhamil_blocks(j, parity, s, tz, k, V)
    if start != len(data):
        raise ValueError


def _nuhamil_text(name: str, text: str) -> Iterator[Block]:
    table = _table(name, text, 13)
    waves = table[:, [5, 9, 2, 0, 3]].astype(int) * [1, 1, 1, 1, -1]
    distinct, which = np.unique(waves, axis=0, return_inverse=True)
    for n, wave in enumerate(distinct.tolist()):
        rows = table[which.ravel() == n][:, [6, 10, 12]]
        k, (values,) = _square(name, rows, np.unique(table[:, 6]))
        yield Block(TableWave(*wave), k, values)


def _nuhamil(file: File, data: bytes) -> Iterator[Block]:
    name = file.path.name
    try:
        binary = b"\0\0" in data[:12] and not data.startswith((BOM_UTF32_LE, BOM_UTF32_BE))
        yield from (
            _nuhamil_binary(data) if binary else _nuhamil_text(name, decoded(file.path, data)[0])
        )
    except InputError:
        raise
    except ValueError:
        raise InputError(f"the blocks of {name} do not fit its header; {_CUT_OFF}") from None


class _Layout(NamedTuple):
    names: str  # as a regular expression
    example: str
    reader: Callable[[Search], _Reader]
    single: bool = False  # whether one file, of any name, holds the whole force


_LAYOUTS = {
    "darmstadt": _Layout(
        r"SLLJT_\d{5}.*\.dat$", "..._SLLJT_10210_..._np.dat", lambda _: _darmstadt
    ),
    "ohio_state": _Layout(_OHIO_STATE + r".*\.out$", "vnn_3S1_....out", _ohio_state),
    "nuhamil": _Layout(r"\.bin$", "....bin", lambda _: _nuhamil, single=True),
}
FORMATS = (*_LAYOUTS, "plain")


def _checked(name: str, block: Block) -> Block:
    """With l′ ≤ l, and without k = 0, which has no weight."""
    (l_out, l, s, j, tz), k, values = block
    if s != ANY and (max(abs(l - j), abs(l_out - j)) > s or (l - l_out) % 2 or s > 1 or l + s < j):
        raise InputError(f"{name} states a wave that two nucleons cannot have")
    if not (
        np.abs(values).max() <= LARGEST and 0 <= k[0] <= k[-1] <= LARGEST and (np.diff(k) > 0).all()
    ):
        raise InputError(f"{name} needs finite values and rising momenta; {_CUT_OFF}")
    if len(k) < MIN_POINTS:
        raise InputError(
            f"{name} has {len(k)} momenta, a mesh too coarse to interpolate; use 40 or more"
        )
    kept = slice(int(k[0] == 0), None)
    values = (values if l_out <= l else values.T)[kept, kept]
    wave = TableWave(min(l, l_out), max(l, l_out), s, j, tz)
    return Block(wave, k[kept], np.ascontiguousarray(values))


def is_symmetric(values: Array, other: Array | None = None) -> bool:
    """Or whether it equals an `other`, but for rounding."""
    other = values.T if other is None else other
    same_shape = values.shape == other.shape
    return same_shape and np.abs(values - other).max() <= _ASYMMETRY * np.abs(values).max()


def read_plain(search: Search, column: Column) -> tuple[Block, PlainKernel]:
    """Its one block, and what else the file says."""
    path, text = one_text(search, MAX_BYTES)
    _require_last_number(path.name, text)
    with in_file(path):
        found = read_plain_kernel(text, column)
    k, (values,) = _square(path.name, found.rows)
    values = values.T if found.primed_second and not is_symmetric(values) else values
    return _checked(path.name, Block(TableWave(ANY, ANY, ANY, ANY, ANY), k, values)), found


def read_blocks(search: Search, format: str) -> list[Block]:
    """One for each wave, from files in a format for nucleons."""
    layout, found = _LAYOUTS[format], dict[TableWave, tuple[File, Block]]()
    if not (files := search.files(layout.names, layout.single)):
        raise InputError(
            f"{search.path} has no file in the format {format}, whose names are like "
            f"{layout.example}; check the path and the format"
        )
    read = layout.reader(search)
    for file, data in contents(files, MAX_BYTES):
        for block in [_checked(file.path.name, stored) for stored in read(file, data)]:
            first, old = found.setdefault(block.wave, (file, block))
            mirrored = block.wave.l_out != block.wave.l or is_symmetric(block.values)
            if not (same := is_symmetric(block.values, old.values)) and first != file:
                raise InputError(
                    f"{first.path.name} and {file.path.name} give one wave different values, so "
                    + several_forces(search, files, first, file, layout.single)
                )
            if not (same and mirrored):
                raise InputError(f"V(k′, k) of {file.path.name} is not symmetric; {_CUT_OFF}")
    return [block for _, block in found.values()]
