"""Installs the package as a user would, in a new environment outside the checkout."""

import os
import subprocess
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent.parent
PROOF = "import dartlab; r = dartlab.run('four-agents'); print(r.status, r.prices['bus'].nunique())"


def output_of(*command, **options):
    ended = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


@pytest.fixture(scope="module")
def new_environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, with_pip=True, symlinks=True)
    return folder / "bin"


def check_install(programs, package, path):
    """The environment's own folder is the whole PATH when the package runs."""
    pip = [programs / "pip", "--disable-pip-version-check"]
    output_of(*pip, "uninstall", "--yes", "dartlab")
    output_of(*pip, "install", "--no-compile", package, env={**os.environ, "PATH": path}, cwd=programs)
    bare = {"env": {"PATH": str(programs)}, "cwd": programs.parent}
    assert output_of(programs / "python", "-c", PROOF, **bare) == "finished 5\n"
    return output_of(programs / "dartlab", "version", **bare)


def test_the_release_wheel_needs_no_go(new_environment, tmp_path):
    target = output_of("go", "env", "GOOS", "GOARCH").strip().replace("\n", "/")
    output_of("go", "run", "./tools/release", "-out", tmp_path, "-targets", target, "v9.8.7", cwd=ROOT)
    (wheel,) = tmp_path.glob("*/dartlab-9.8.7-*.whl")
    assert check_install(new_environment, wheel, str(new_environment)) == "dartlab v9.8.7\n"


@pytest.mark.parametrize("fragment", ["", "#subdirectory=python"])
def test_the_git_url_builds_the_program(new_environment, fragment):
    assert check_install(new_environment, f"git+{ROOT.as_uri()}{fragment}", os.environ["PATH"]).startswith(
        "dartlab "
    )
