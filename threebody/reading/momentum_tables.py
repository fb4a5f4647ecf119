"""Files of V(k′, k) in the layouts that docs/nonlocal.md describes. Values come out as stored."""

from __future__ import annotations

import itertools
import re
import tarfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from threebody.common.arrays import Array
from threebody.common.errors import InputError

from .cells import number
from .text import MINUS_SIGNS, read_text

MAX_BYTES = 200_000_000
MIN_POINTS = 8
ANY = 9  # stands for a quantum number that a file does not state
_ASYMMETRY = 1e-3  # of the largest value; rounding to a few digits stays far below
_ALIKE_ROWS = 20  # so many last rows of one width show that a shorter one is cut off
_RELATIVE, _OF_LAST = 1e-4, 2e-6  # by which momenta of one mesh may differ: files round them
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


def _rows(name: str, text: str) -> list[list[str]]:
    lines = re.sub(r"[#!].*", "", text.translate(MINUS_SIGNS)).replace(",", " ").split("\n")
    rows = list(filter(None, map(str.split, lines)))
    if rows and all(number(cell) is None for cell in rows[0]):
        del rows[0]  # the names of the columns
    if not rows:
        raise InputError(f"{name} holds no numbers")
    widths = [len(row[-1].lstrip("+-")) for row in rows[-_ALIKE_ROWS:]]
    if lines[-1].strip() and len(set(widths[:-1])) == 1 and widths[-1] < widths[0]:
        raise InputError(f"{name} ends in the middle of a number: it is cut off")
    return rows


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


def _texts(path: Path, wanted: str, files: list[Path]) -> Iterator[tuple[Path, str]]:
    """Of a file, a folder, a tar archive or a pattern with *: those whose names match."""
    if "*" in path.name:
        found = sorted(path.parent.glob(re.sub(r"\*+", "*", path.name)))
    else:
        found = sorted(path.iterdir()) if path.is_dir() else [path]
    for file in (file for file in found if not file.name.startswith(".")):
        if file.name.endswith((".tar", ".tar.gz", ".tgz")):
            files.append(file)
            yield from _archived(file, wanted)
        elif re.search(wanted, file.name) or not file.exists():
            files.append(file)
            yield file, read_text(file, MAX_BYTES)


def _archived(path: Path, wanted: str) -> Iterator[tuple[Path, str]]:
    try:
        with tarfile.open(path) as archive:
            room = MAX_BYTES
            for member in archive:
                if (room := room - member.size) < 0:
                    raise InputError(f"{path} holds more than {MAX_BYTES // 10**6} MB; unpack it")
                name = Path(member.name).name
                if member.isfile() and re.search(wanted, name) and not name.startswith("."):
                    file = archive.extractfile(member)
                    assert file is not None
                    yield path / name, file.read().decode("latin-1")
    except (OSError, EOFError, tarfile.TarError, zlib.error) as error:
        raise InputError(f"cannot read the archive {path}: {error}") from None


def _three_numbers(digits: str) -> tuple[int, ...]:
    """l′, l and j, which may have two digits each. They lie close together."""
    cuts = itertools.combinations(range(1, len(digits)), 2)
    ways = [(int(digits[:a]), int(digits[a:b]), int(digits[b:])) for a, b in cuts]
    return min(ways, key=lambda numbers: max(numbers) - min(numbers))


def _darmstadt(path: Path, files: list[Path]) -> Iterator[tuple[str, Block]]:
    for file, text in _texts(path, r"SLLJT_\d{5}.*\.dat$", files):
        name, rows = file.name, _rows(file.name, text)
        label = re.search(r"SLLJT_([01])(\d{3,6})([01])(?!\d).*?_(np|pn|nn|pp)(?![a-zA-Z])", name)
        if not label:
            raise InputError(f"the name {name} must state the wave and the pair, as SLLJT_10210_np")
        s, (l_out, l, j) = int(label[1]), _three_numbers(label[2])
        if (l + s + int(label[3])) % 2 == 0:
            raise InputError(f"the name {name} states a wave that two nucleons cannot have")
        size = next((n for n, row in enumerate(rows) if len(row) != 2), len(rows))
        mesh = _numbers(name, rows[:size], 2)[:, 1] if size else None
        k, (values,) = _square(name, _numbers(name, rows[size:], 3), mesh)
        tz = {"nn": -1, "pp": 1}.get(label[4], 0)
        yield name, Block(TableWave(l_out, l, s, j, tz), k, values)


def _ohio_state(path: Path, files: list[Path]) -> Iterator[tuple[str, Block]]:
    pattern = r"^vnn_([13])([SPDFGHIJKLM])(\d+)_.*\.out$"
    texts = list(_texts(path, pattern, files))
    beside = path if path.is_dir() else path.with_name("*mesh.out")
    meshes = [(file.name, text) for file, text in _texts(beside, "mesh.out$", files)]
    for file, text in texts:
        name, label = file.name, re.search(pattern, file.name)
        assert label
        s, j = int(label[1]) // 2, int(label[3])
        l = next((n for n in _orbitals(label[2]) if abs(n - j) <= s), -9)
        own = [x for x in meshes if x[0].startswith(f"vsrg_{''.join(label.groups())}_")]
        mesh = _table(*own[0], 2)[:, 0] if len(own) == 1 else None
        k, columns = _square(name, _table(name, text, 6 if s and l == j - 1 else 3), mesh)
        waves = [(l, l), (l, l + 2), (l + 2, l), (l + 2, l + 2)]
        for wave, values in zip(waves, columns, strict=False):
            yield name, Block(TableWave(*wave, s, j, ANY), k, values)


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


def _nuhamil(path: Path, files: list[Path]) -> Iterator[tuple[str, Block]]:
    for file in sorted(path.glob("*.bin")) if path.is_dir() else [path]:
        files.append(file)
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES)
        try:
            binary = 0 in data[:12]
            blocks = _nuhamil_binary(data) if binary else _nuhamil_text(file.name, data.decode())
            yield from ((file.name, block) for block in list(blocks))
        except InputError:
            raise
        except ValueError:
            raise InputError(
                f"the blocks of {file.name} do not fit its header; {_CUT_OFF}"
            ) from None


def _plain(path: Path, files: list[Path]) -> Iterator[tuple[str, Block]]:
    files.append(path)
    k, (values,) = _square(path.name, _table(path.name, read_text(path, MAX_BYTES), 3))
    yield path.name, Block(TableWave(ANY, ANY, ANY, ANY, ANY), k, values)


_READERS = {
    "darmstadt": _darmstadt,
    "ohio_state": _ohio_state,
    "nuhamil": _nuhamil,
    "plain": _plain,
}
FORMATS = tuple(_READERS)


def _checked(name: str, block: Block) -> Block:
    """With l′ ≤ l, and without k = 0, which has no weight."""
    (l_out, l, s, j, tz), k, values = block
    if s != ANY and (max(abs(l - j), abs(l_out - j)) > s or (l - l_out) % 2 or s > 1 or l + s < j):
        raise InputError(f"{name} states a wave that two nucleons cannot have")
    if not (np.isfinite(values).all() and k[0] >= 0 and (np.diff(k) > 0).all()):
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


def read_blocks(path: Path, layout: str, files: list[Path]) -> list[Block]:
    """One for each wave. Each file that is read is added to `files`."""
    found: dict[tuple[int, ...], tuple[str, Block]] = {}
    try:
        for name, stored in _READERS[layout](path, files):
            block = _checked(name, stored)
            first, old = found.setdefault(block.wave, (name, block))
            if not is_symmetric(block.values, old.values):
                raise InputError(
                    f"{first} and {name} give one wave different values; if they are two forces, "
                    'choose one with a pattern, as in table = "folder/*lambda_1.80*"'
                )
            if block.wave.l_out == block.wave.l != ANY and not is_symmetric(block.values):
                raise InputError(f"V(k′, k) of {name} is not symmetric; {_CUT_OFF}")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if not found:
        example = {"darmstadt": "..._SLLJT_10210_..._np.dat", "ohio_state": "vnn_3S1_....out"}
        raise InputError(
            f"{path} has no file in the format {layout}, whose names are like "
            f"{example.get(layout, '....bin')}; check the path and the format"
        )
    return [block for _, block in found.values()]
