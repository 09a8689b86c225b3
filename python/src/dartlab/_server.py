"""A "dartlab serve" process: a line of JSON to it, and a line back."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from typing import IO, Any

PROTOCOL = 1
_EXIT_SECONDS = 15


class DartlabError(RuntimeError):
    """The dartlab program is missing, refused the study, or has ended."""


def find_program(given: str | os.PathLike[str] | None) -> str:
    name = os.fspath(given or os.environ.get("DARTLAB") or "dartlab")
    # which() would look for Path("./dartlab"), which has lost its dot, on the PATH.
    found = shutil.which(os.path.abspath(name) if isinstance(given, os.PathLike) else name)
    if found is None:
        raise DartlabError(
            f"there is no program {name!r}; build it with 'go build ./cmd/dartlab', then put it on the PATH, "
            "set DARTLAB to its path, or pass program="
        )
    return found


def _stop(process: "subprocess.Popen[bytes]", complaints: IO[bytes]) -> str:
    """Ends the process by ending its input, and returns its standard error."""
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.communicate(timeout=_EXIT_SECONDS)
    process.kill()
    process.wait()
    with complaints:
        complaints.seek(0)
        return complaints.read().decode(errors="replace").strip()


class Server:
    def __init__(self, program: str, arguments: Sequence[str]) -> None:
        # Unlike a pipe, a file cannot fill up and block the process.
        complaints = tempfile.TemporaryFile()  # noqa: SIM115 - _stop closes it
        self._process = subprocess.Popen(
            [program, "serve", *arguments], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=complaints
        )
        self._finalizer = weakref.finalize(self, _stop, self._process, complaints)
        self.greeting = self._read()
        if self.greeting.get("protocol") != PROTOCOL:
            self.close()
            raise DartlabError(f"{program} does not speak protocol {PROTOCOL}; install both from one release")

    def _read(self) -> dict[str, Any]:
        assert self._process.stdout is not None
        line = self._process.stdout.readline()
        if not line:
            said = self._finalizer()
            raise DartlabError(said or f"dartlab ended with code {self._process.returncode}")
        answer: dict[str, Any] = json.loads(line)
        return answer

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        """Returns the answer. A ValueError means that the request was refused, and play may go on."""
        if not self._finalizer.alive:
            raise DartlabError("the environment is closed; make a new one")
        assert self._process.stdin is not None
        line = json.dumps(request, allow_nan=False).encode() + b"\n"
        try:
            with contextlib.suppress(BrokenPipeError):  # the read says why it has gone
                self._process.stdin.write(line)
                self._process.stdin.flush()
            answer = self._read()
        except KeyboardInterrupt:  # the answer left unread would be taken for the next one
            self.close()
            raise
        if "error" in answer:
            raise ValueError(answer["error"])
        return answer

    def close(self) -> None:
        self._finalizer()
