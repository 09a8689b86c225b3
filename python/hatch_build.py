"""Builds the dartlab program into the wheel, for this folder's pyproject.toml and the one above it."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.core import load_toml
from hatchling.metadata.plugin.interface import MetadataHookInterface

PACKAGE = Path(__file__).resolve().parent
PROGRAM = "dartlab.exe" if sys.platform == "win32" else "dartlab"


class SameMetadata(MetadataHookInterface):
    """Lets the repository's root stand for this folder, so that its plain git URL installs."""

    def update(self, metadata: dict[str, Any]) -> None:
        project = load_toml(str(PACKAGE / "pyproject.toml"))["project"]
        metadata.update({key: project[key] for key in metadata["dynamic"]})


class WithProgram(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        program = self._build() if version == "standard" else None
        if program is not None:
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
            build_data["force_include"][str(program)] = f"dartlab/bin/{PROGRAM}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _build(self) -> Path | None:
        """Returns None where the package is to use a program that is installed already."""
        root = PACKAGE.parent
        if not (root / "go.mod").exists():  # a release archive has the program, and not its source
            return root / PROGRAM if (root / PROGRAM).is_file() else None
        if shutil.which("go") is None:
            if os.environ.get("DARTLAB") or shutil.which("dartlab"):
                return None
            raise RuntimeError("building dartlab needs Go on the PATH; install Go, or a release's wheel")
        program = Path(self._scratch.name, PROGRAM)
        command = ["go", "build", "-trimpath", "-o", str(program), "./cmd/dartlab"]
        subprocess.run(command, cwd=root, env={**os.environ, "CGO_ENABLED": "0"}, check=True)
        return program
