"""`install.py`, and the platforms that it admits."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet

import install
from mhrdash.settings import SITE
from tests.browser.conftest import require
from tests.browser.driver import serve

# As uv names them, with the oldest system that docs/installing.md promises.
TARGETS = {
    ("linux", "x86_64"): "x86_64-manylinux_2_28",
    ("linux", "aarch64"): "aarch64-manylinux_2_28",
    ("macosx", "arm64"): "aarch64-apple-darwin",
    ("macosx", "x86_64"): "x86_64-apple-darwin",
    ("win", "amd64"): "x86_64-pc-windows-msvc",
}
NEWEST = max(install.NEWEST.values())


@pytest.mark.parametrize(
    ("machine", "version", "is_free_threaded", "words"),
    [
        (("macosx", "arm64"), (3, 9), False, "3.11 to 3.14, and this is 3.9"),
        (("macosx", "x86_64"), (3, 14), False, "3.11 to 3.13, and this is 3.14"),
        (("win", "amd64"), (3, 15), False, "Install 3.14"),
        (("win", "arm64"), (3, 13), False, "(x64) build"),
        (("win32", "AMD64"), (3, 13), False, "(x64) build"),
        (("linux", "armv7l"), (3, 13), False, "does not run on linux armv7l"),
        (("linux", "x86_64"), (3, 14), True, "free-threaded"),
    ],
)
def test_what_cannot_work_gets_one_line(machine, version, is_free_threaded, words):
    said = install.refusal(machine, version, is_free_threaded)
    assert words in said and "\n" not in said


def test_this_python_is_admitted_and_pip_admits_the_same():
    assert not install.refusal(install.this_machine(), sys.version_info[:2])
    project = tomllib.loads((SITE / "pyproject.toml").read_text("utf-8"))["project"]
    admitted = [(3, n) for n in range(30) if f"3.{n}" in SpecifierSet(project["requires-python"])]
    assert (admitted[0], admitted[-1]) == (install.OLDEST, NEWEST)


def test_another_pythons_environment_is_left_alone(tmp_path):
    (settings := tmp_path / ".venv" / "pyvenv.cfg").parent.mkdir()
    settings.write_text("version = 3.9.6\n")
    script = shutil.copy(SITE / "install.py", tmp_path)
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert ended.returncode == 1 and "made by another Python" in ended.stderr
    assert list(settings.parent.iterdir()) == [settings]


def is_ready_built(machine, minor, folder):
    words = [sys.executable, "-m", "uv", "pip", "install", "--dry-run", "--target", folder]
    words += ["--python-platform", TARGETS[machine], "--python-version", f"3.{minor}"]
    words += ["--only-binary", ":all:", "--no-binary", "autograd-gamma"]
    words += ["--requirement", SITE / "requirements.txt"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "12.0"}
    return subprocess.run(words, env=environment, capture_output=True).returncode == 0


@pytest.mark.validation
@pytest.mark.parametrize("machine", install.NEWEST, ids="-".join)
def test_the_pins_resolve_for_just_the_pythons_that_are_admitted(machine, tmp_path):
    minors = range(install.OLDEST[1], install.NEWEST[machine][1] + 2)
    built = [is_ready_built(machine, minor, tmp_path) for minor in minors]
    assert built == [*(True for _ in minors[:-1]), False]


@pytest.mark.validation
@pytest.mark.parametrize("version", [install.OLDEST, NEWEST], ids=str)
def test_a_fresh_clone_serves_and_passes(version, tmp_path):
    name = "python{}.{}".format(*version)
    make = ["make", f"PYTHON={require(shutil.which(name), name)}"]
    subprocess.run(["git", "clone", "--quiet", SITE, clone := tmp_path / "clone"], check=True)
    inherited = ("PYTEST", "MAKE", "MHRDASH")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
    subprocess.run([*make, "lint", "test"], cwd=clone, env=environment, check=True)
    with serve(tmp_path, [clone / ".venv" / "bin" / "mhrdash", "serve", "--port"]) as server:
        assert server.poll() is None
