"""The program's commands as functions."""

import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal, TypedDict, TypeVar

from typing_extensions import Unpack

from dartlab._errors import DartlabWarning, error_for
from dartlab._program import Program, execute
from dartlab._study import Changes, Study, Writer
from dartlab.results import BaseResult, Comparison, Result, SweepResult

Play = Literal["clear", "run", "solve"]
_Kind = TypeVar("_Kind", bound=BaseResult)

_NO_EQUILIBRIUM = 4
_WARNING = "dartlab: warning: "
_PLACE = "Results: "


class Options(TypedDict, total=False):
    """The keywords that every command takes."""

    set: Changes | None  # keys of the study to change, such as {"agent.trader.count": 5}
    seed: int | None
    out: str | os.PathLike[str] | None  # a folder in which to keep the files
    force: bool  # let `out` replace an earlier result
    report: bool  # False draws no figures, which is quicker in a loop
    workers: int | None
    solver: str | None
    allow_external: bool
    program: Program


def clear(study: Study, *, load_scale: float | None = None, **options: Unpack[Options]) -> Result:
    """Clears and settles both markets once. A study is a path, a grid, an example's name or a dict."""
    return _call(Result, "clear", [study], options, lambda _: _flags(load_scale=load_scale))


def run(study: Study, **options: Unpack[Options]) -> Result:
    """Has the agents bid round after round."""
    return _call(Result, "run", [study], options, lambda _: [])


def solve(study: Study, *, time_limit: float | None = None, **options: Unpack[Options]) -> Result:
    """Searches for an equilibrium. If there is none, it warns and returns the best point."""
    return _call(Result, "solve", [study], options, lambda _: _flags(time_limit=time_limit))


def sweep(
    study: Study,
    *,
    grid: Mapping[str, Iterable[object]] | None = None,
    command: Play | None = None,
    replications: int | None = None,
    draws: int | None = None,
    **options: Unpack[Options],
) -> SweepResult:
    """Works out a study at each point of its [sweep] table, to which `grid` adds values by key."""

    def flags(writer: Writer) -> list[str]:
        axes = {f"sweep.grid.{json.dumps(key)}": _listed(values) for key, values in (grid or {}).items()}
        own = _flags(command=command, replications=replications, draws=draws)
        return own + [f"--set={axis}" for axis in writer.assignments(study, axes)]

    return _call(SweepResult, "sweep", [study], options, flags)


def compare(
    *sides: Study | Result, variants: Sequence[Changes] = (), play: Play = "solve", **options: Unpack[Options]
) -> Comparison:
    """Sets results or studies side by side. Each variant is the first study with some keys changed."""
    first = next((side for side in sides if not isinstance(side, Result)), None)

    def flags(writer: Writer) -> list[str]:
        return [f"--play={play}", *(f"--with={';'.join(writer.assignments(first, v))}" for v in variants)]

    return _call(Comparison, "compare", sides, options, flags)


def _listed(values: Iterable[object]) -> object:
    return values if isinstance(values, Mapping | str) else list(values)


def _flags(**values: object) -> list[str]:
    named = {"--" + name.replace("_", "-"): value for name, value in values.items()}
    return [
        flag if v is True else f"{flag}={v}" for flag, v in named.items() if v is not None and v is not False
    ]


def _source(writer: Writer, side: Study | Result) -> str:
    if not isinstance(side, Result):
        return writer.source(side)
    folder = writer.new_path("result")
    folder.mkdir()
    (folder / "result.json").write_text(json.dumps(side.summary), encoding="utf-8")
    return str(folder)


def _call(
    kind: type[_Kind],
    command: str,
    sides: Sequence[Study | Result],
    options: Options,
    own_flags: Callable[[Writer], list[str]],
) -> _Kind:
    if unknown := [name for name in options if name not in Options.__annotations__]:
        raise TypeError(f"{command}() takes no {unknown[0]}=; a key of the study goes in set={{...}}")
    with tempfile.TemporaryDirectory(prefix="dartlab-") as scratch:
        writer, out = Writer(Path(scratch)), options.get("out")
        sources = [_source(writer, side) for side in sides]
        first = next((side for side in sides if not isinstance(side, Result)), None)
        arguments = [f"--set={change}" for change in writer.assignments(first, options.get("set"))]
        arguments += _flags(
            out=Path(scratch, "out") if out is None else os.fspath(out),
            force=options.get("force"),
            no_report=not options.get("report", True),
            seed=options.get("seed"),
            workers=options.get("workers"),
            solver=options.get("solver"),
            allow_external=options.get("allow_external"),
        )
        ending = execute(options.get("program"), [command, *arguments, *own_flags(writer), "--", *sources])

        said = ending.complaints.replace(scratch + os.sep, "").splitlines()
        warned = [line.removeprefix(_WARNING) for line in said if line.startswith(_WARNING)]
        complaint = "\n".join(
            line.removeprefix("dartlab: ").strip()
            for line in said
            if line.startswith(("dartlab: ", " ")) and not line.startswith(_WARNING)
        )
        text, is_written, places = ("\n" + ending.printed).rpartition("\n" + _PLACE)
        if not is_written and ending.interrupted:
            raise KeyboardInterrupt
        if not is_written or not (ending.interrupted or ending.exit_code in (0, _NO_EQUILIBRIUM)):
            raise error_for(ending.exit_code, complaint)
        if complaint:
            warned.append(
                complaint
                if out is not None or not ending.interrupted
                else "interrupted; the result is partial"
            )
        for warning in warned:
            warnings.warn(warning, DartlabWarning, stacklevel=3)
        folder = Path(places.splitlines()[0]).absolute()
        text = text.replace(scratch + os.sep, "").strip()
        return kind(folder, text, warned, ending.interrupted and ending.exit_code != 0, kept=out is not None)
