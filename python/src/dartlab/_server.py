"""A "dartlab serve" process: a line of JSON to it, and a line back."""

import contextlib
import json
import os
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from typing import IO, Any

from dartlab._errors import DartlabError, error_for

PROTOCOL = 1
_EXIT_SECONDS = (1, 15)  # after the end of its input, and after a signal


def _stop(process: "subprocess.Popen[bytes]", complaints: IO[bytes], owner: int) -> str:
    """Ends the process, and returns its standard error."""
    if os.getpid() != owner:  # a forked copy must not end its parent's process
        return ""
    # A forked copy also holds the input open, so closing that may not be enough.
    for seconds, end in zip(_EXIT_SECONDS, (process.terminate, process.kill), strict=True):
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=seconds)
        end()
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
        self._finalizer = weakref.finalize(self, _stop, self._process, complaints, os.getpid())
        self.greeting = self._read()
        if self.greeting.get("protocol") != PROTOCOL:
            self.close()
            raise DartlabError(f"{program} does not speak protocol {PROTOCOL}; install both from one release")

    def _read(self) -> dict[str, Any]:
        assert self._process.stdout is not None
        line = self._process.stdout.readline()
        if not line:
            said = self._finalizer()
            raise error_for(self._process.returncode, said or "")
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
