"""Turns Python values into a study file and the program's arguments."""

import datetime
import json
import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dartlab._errors import InputError

Study = str | os.PathLike[str] | Mapping[str, Any]
Changes = Mapping[str, object]


@dataclass(frozen=True)
class GridTables:
    """A PyPSA CSV folder that is held in memory."""

    files: Mapping[str, bytes] = field(repr=False)


def from_pypsa(network: Any) -> dict[str, Any]:
    """Returns a study of a `pypsa.Network` as it stands now, with its snapshots as periods.

    The study is a dict with the keys of a study file. Add agents to it, or pass it on as it is.
    """
    if not hasattr(network, "export_to_csv_folder"):
        raise TypeError(f"from_pypsa takes a pypsa.Network, not a {type(network).__name__}")
    with tempfile.TemporaryDirectory() as folder:
        network.export_to_csv_folder(folder)
        if (network.lines["type"] != "").any() or (network.transformers["type"] != "").any():
            _apply_standard_types(type(network)(folder), folder)
        files = {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}
    return {
        "format": 1,
        "title": str(network.name or "PyPSA network"),
        "network": {"file": GridTables(files)},
    }


def _apply_standard_types(copy: Any, folder: str) -> None:
    """Has PyPSA work out the impedances of its standard types, which it does not export."""
    copy.calculate_dependent_values()
    copy.lines["type"] = ""
    copy.transformers["type"] = ""
    copy.export_to_csv_folder(folder)


class Writer:
    """Spells values as TOML, and writes the files behind them to a folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._count = 0

    def new_path(self, stem: str, suffix: str = "") -> Path:
        self._count += 1
        return self._folder / f"{stem}{self._count if self._count > 1 else ''}{suffix}"

    def source(self, study: Study) -> str:
        """Returns the argument that names a study. The paths in a dict start from the working directory."""
        if not isinstance(study, Mapping):
            return os.fspath(study)
        path = self.new_path("study", ".toml")
        keys = {"format": 1, **study}
        lines = [
            f"{_text(key)} = {self._spell(value, key, True)}\n"
            for key, value in keys.items()
            if value is not None
        ]
        path.write_text("".join(lines), encoding="utf-8")
        return str(path)

    def assignments(self, study: Study | None, changes: Changes | None) -> list[str]:
        if changes is not None and not isinstance(changes, Mapping):
            raise TypeError('the changes to a study are a dict, such as {"agent.trader.count": 5}')
        is_dict = isinstance(study, Mapping)
        return [
            f"{key}={self._spell(value, key.rpartition('.')[2], is_dict)}"
            for key, value in (changes or {}).items()
        ]

    def _spell(self, value: object, key: str, from_here: bool) -> str:
        if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
            value = value.tolist()
        if isinstance(value, GridTables | pd.DataFrame):
            value = self._save(value)
        if isinstance(value, os.PathLike):
            value = os.path.abspath(value)
        if isinstance(value, Mapping):
            given = {str(name): item for name, item in value.items() if item is not None}
            return (
                "{"
                + ", ".join(f"{_text(k)} = {self._spell(v, k, from_here)}" for k, v in given.items())
                + "}"
            )
        if isinstance(value, list | tuple | range):
            return "[" + ", ".join(self._spell(item, key, from_here) for item in value) + "]"
        if isinstance(value, datetime.date):
            return _text(value.isoformat().removesuffix("T00:00:00"))
        if isinstance(value, str):
            is_path = key == "file" or (key == "command" and os.path.isfile(value))
            return _text(os.path.abspath(value) if from_here and is_path else value)
        if isinstance(value, bool | int | float):
            return repr(value).lower()
        raise InputError(
            f"{key}: is {value!r:.60}; give a number, text, a list, a dict, a path or a DataFrame"
        )

    def _save(self, value: GridTables | pd.DataFrame) -> Path:
        if isinstance(value, pd.DataFrame):
            path = self.new_path("table", ".csv")
            value.to_csv(
                path, index=not isinstance(value.index, pd.RangeIndex), index_label=_index_label(value)
            )
            return path
        path = self.new_path("network")
        path.mkdir()
        for name, data in value.files.items():
            (path / name).write_bytes(data)
        return path


def _index_label(table: pd.DataFrame) -> str | None:
    return "time" if isinstance(table.index, pd.DatetimeIndex) and table.index.name is None else None


def _text(text: str) -> str:
    """A semicolon is escaped because it separates the changes in a comparison's variant."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f").replace(";", "\\u003b")
