"""Finds the dartlab program, and runs one of its commands."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dartlab._errors import DartlabError, InputError

Program = str | os.PathLike[str] | None

_POLL_SECONDS = 0.005

BUNDLED = Path(__file__).parent / "bin" / ("dartlab.exe" if sys.platform == "win32" else "dartlab")


def find_program(given: Program) -> str:
    """Takes the one that is given, then $DARTLAB, then the package's own, then the one on the PATH."""
    name = os.fspath(given or os.environ.get("DARTLAB") or (BUNDLED if BUNDLED.exists() else "dartlab"))
    # which() would look for Path("./dartlab"), which has lost its dot, on the PATH.
    found = shutil.which(os.path.abspath(name) if isinstance(given, os.PathLike) else name)
    if found is None:
        raise DartlabError(
            f"there is no program {name!r}; build it with 'go build ./cmd/dartlab', then put it on the PATH, "
            "set DARTLAB to its path, or pass program="
        )
    return os.path.abspath(found)


@dataclass(frozen=True)
class Ending:
    exit_code: int
    printed: str
    complaints: str
    interrupted: bool


def _wait(process: "subprocess.Popen[bytes]") -> None:
    """Polls, since Ctrl-C cannot break into a blocking wait on Windows, or once polars has been imported."""
    while process.poll() is None:
        time.sleep(_POLL_SECONDS)


def execute(program: Program, arguments: Sequence[str]) -> Ending:
    """The first Ctrl-C asks the program to write what it has. A second ends it at once."""
    # Unlike pipes, files lose nothing when a wait is interrupted.
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as complaints:
        flags, stop = 0, signal.SIGINT
        if sys.platform == "win32":
            flags, stop = subprocess.CREATE_NEW_PROCESS_GROUP, signal.CTRL_BREAK_EVENT
        command = [find_program(program), *arguments]
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=printed, stderr=complaints, creationflags=flags
            )
        except OSError as error:
            if error.errno != errno.E2BIG:
                raise
            raise InputError("a value in set= is too long; put it in a dict study, or in a file") from None
        interrupted = False
        try:
            try:
                _wait(process)
            except KeyboardInterrupt:
                interrupted = True
                process.send_signal(stop)
                _wait(process)
        finally:
            process.kill()
            process.wait()
        printed.seek(0)
        complaints.seek(0)
        texts = (printed.read().decode(errors="replace"), complaints.read().decode(errors="replace"))
        return Ending(process.returncode, *texts, interrupted)
