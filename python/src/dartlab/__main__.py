"""The command "dartlab", and "python -m dartlab"."""

import os
import shutil
import subprocess
import sys

from dartlab._program import BUNDLED


def _on_path() -> str | None:
    """Finds a dartlab on the PATH other than this script, for a package that was built without its own."""
    own = os.path.dirname(os.path.realpath(sys.argv[0]))
    others = [folder for folder in os.get_exec_path() if os.path.realpath(folder) != own]
    return shutil.which("dartlab", path=os.pathsep.join(others))


def main() -> None:
    program = os.fspath(BUNDLED) if BUNDLED.exists() else _on_path()
    if program is None:
        sys.exit(
            "dartlab: this package holds no program; install a release's wheel, or install again with Go"
        )
    if sys.platform == "win32":  # where exec does not wait
        sys.exit(subprocess.call([program, *sys.argv[1:]]))
    os.execv(program, [program, *sys.argv[1:]])


if __name__ == "__main__":
    main()
