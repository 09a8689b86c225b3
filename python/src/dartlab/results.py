"""Results, as the files of an output folder that are held in memory."""

import base64
import html
import io
import json
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

# Columns that hold names, which stay text even where they look like numbers.
_NAMES = ("agent", "bus", "from", "kind", "line", "name", "outage", "reserve", "sink", "to", "zone")


def _unescape(cell: object) -> object:
    """Drops the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return cell.removeprefix("'") if isinstance(cell, str) else cell


class BaseResult:
    """What every result has.

    Attributes:
        summary: result.json.
        text: the summary that the program prints, with its caveats.
        warnings: what the program warned of.
        interrupted: Ctrl-C stopped the work early.
        folder: where `out=` has kept the files, or None.
        figures: the report's figures as SVG, by name and in its order.
    """

    def __init__(self, files: Path, text: str, warnings: list[str], interrupted: bool, kept: bool) -> None:
        self.summary: dict[str, Any] = json.loads((files / "result.json").read_bytes())
        self.text = text
        self.warnings = warnings
        self.interrupted = interrupted
        self.folder: Path | None = files if kept else None
        self._tables = {path.stem: path.read_bytes() for path in sorted(files.glob("*.csv"))}
        report = files / "report.html"
        page = report.read_text(encoding="utf-8") if report.exists() else ""
        drawn = [files / link for link in re.findall(r'<a href="(figures/[\w.-]+\.svg)"', page)]
        self.figures: dict[str, str] = {p.stem: p.read_text(encoding="utf-8") for p in drawn if p.exists()}
        self._caption = "".join(
            re.findall(r'(?s)</svg>\s*</div>\s*<figcaption class="note">(.*?)<', page)[:1]
        )

    @property
    def tables(self) -> list[str]:
        """The names that `read` takes."""
        return list(self._tables)

    def read(self, name: str) -> pd.DataFrame:
        """Returns one of the result's CSV files, by its name without the extension."""
        if name not in self._tables:
            raise KeyError(f"the result has no table {name!r}; it has {', '.join(self._tables) or 'none'}")
        table = pd.read_csv(
            io.BytesIO(self._tables[name]),
            dtype=dict.fromkeys(_NAMES, str),
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
        )
        if b"'" in self._tables[name]:
            for column in table.select_dtypes(exclude=["number", "bool"]):
                table[column] = table[column].map(_unescape)
            table.columns = table.columns.map(_unescape)
        return table

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        page = f"<pre>{html.escape(self.text)}</pre>"
        for name, svg in list(self.figures.items())[:1]:
            data = base64.b64encode(svg.encode()).decode()
            page += f'<img alt="{html.escape(name)}" src="data:image/svg+xml;base64,{data}">'
            page += f"<p>{self._caption}</p>"  # the report has escaped it
        return page


class Result(BaseResult):
    """A market after `clear`, `run` or `solve`. Its tables have a row for each hour, state and scenario."""

    @property
    def status(self) -> str:
        """One of cleared, finished, equilibrium, cycle and not_converged."""
        return str(self.summary["status"])

    @cached_property
    def prices(self) -> pd.DataFrame:
        return self.read("prices")

    @cached_property
    def schedules(self) -> pd.DataFrame:
        return self.read("schedules")

    @cached_property
    def flows(self) -> pd.DataFrame:
        return self.read("flows")

    @cached_property
    def settlements(self) -> pd.DataFrame:
        return self.read("settlements")

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        return self.read("scenarios")

    @cached_property
    def trajectory(self) -> pd.DataFrame:
        """A row for each round. It is empty after `clear`, which plays none."""
        return self.read("trajectory") if "trajectory" in self._tables else pd.DataFrame()


class SweepResult(BaseResult):
    """The points of a sweep."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """results.csv: a row for each point. One that could not be solved has its reason."""
        return self.read("results")


class Comparison(BaseResult):
    """Results side by side."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each result, by its label, with how far it is an equilibrium beside its figures."""
        rows = [
            {key: side[key] for key in ("label", "name", "status", "standing")}
            | side["figures"]
            | {"caveats": " ".join(side.get("caveats") or [])}
            for side in self.summary["results"]
        ]
        return pd.DataFrame(rows).set_index("label")
