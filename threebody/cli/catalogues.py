"""The lists of potentials and of examples."""

from __future__ import annotations

from importlib import resources
from pathlib import Path

from threebody import potentials
from threebody.common.display import plain
from threebody.common.errors import InputError, suggestion
from threebody.common.files import replacing


def list_potentials() -> None:
    for name in potentials.names():
        entry = potentials.get(name)
        print(f"{name}\n    {entry.summary}\n    Source: {entry.source}")
        if values := potentials.parameters(name):
            print("    Parameters: " + ", ".join(f"{k} = {v:.10g}" for k, v in values.items()))


def show_examples(name: str | None, output: Path | None) -> None:
    texts = {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in resources.files("threebody.examples").iterdir()
        if file.name.endswith(".toml")
    }
    if name is None:
        if output:
            raise InputError("--output: say which example to write; threebody examples lists them")
        for known, text in sorted(texts.items()):
            print(f"{known:<30}{text.splitlines()[0].removeprefix('# ')}")
        print("\nTo start from one: threebody examples NAME --output FILE")
        return
    key = name.lower().removesuffix(".toml")
    if key not in texts:
        raise InputError(f"unknown example {name!r}; {suggestion(key, sorted(texts))}")
    if output is None:
        print(texts[key], end="")
        return
    path = output / f"{key}.toml" if output.is_dir() else output
    if path.exists():
        raise InputError(f"{path} exists already; choose another name, or remove it")
    with replacing(path) as file:
        file.write(texts[key].encode())
    print(f"Wrote {plain(path)}")
