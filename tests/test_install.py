"""`install.py`, and the platforms that it admits."""

import os
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from unittest.mock import Mock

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
BASE = sys._base_executable
posix_only = pytest.mark.skipif(os.name == "nt", reason="it stands in for Pythons with links")


@pytest.mark.parametrize(
    ("machine", "version", "is_free_threaded", "words"),
    [
        (("macosx", "arm64"), (3, 9), False, "3.11 to 3.14, and this is 3.9"),
        (("macosx", "x86_64"), (3, 14), False, "3.11 to 3.13, and this is 3.14"),
        (("win", "amd64"), (3, 15), False, "3.11 to 3.14, and this is 3.15"),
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


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The script works in an empty folder, whose name has a space."""
    (folder := tmp_path.resolve() / "my study").mkdir()
    for name in ("install.py", "requirements-dev.txt"):
        shutil.copy(SITE / name, folder)
    for name in ("HERE", "VENV", "DOWNLOADS", "UNFINISHED"):
        monkeypatch.setattr(install, name, str(folder / os.path.relpath(vars(install)[name], SITE)))
    return folder


@pytest.fixture
def python(folder):
    """That of a .venv with no libraries."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / ".venv"], check=True)
    return str(folder / ".venv" / install.SCRIPTS / "python")


@pytest.fixture
def path(folder, monkeypatch):
    """The script was started by a Python that is too old. This is the one folder on the path."""
    (path := folder / "path").mkdir()
    monkeypatch.setenv("PATH", str(path))
    monkeypatch.setattr(install, "own_refusal", lambda: "This is 3.9.")
    monkeypatch.setattr(sys, "_base_executable", "")
    return path


@posix_only
def test_a_suitable_python_is_found_behind_one_that_does_not_run(path, capsys):
    (path / "python3.14").write_text("#!/bin/sh\nexit 127")  # as pyenv's stand-ins do
    (path / "python3.14").chmod(0o755)
    (path / "python3").symlink_to(BASE)
    assert install.suitable_python() == [str(path / "python3")]
    assert capsys.readouterr().out == f"This is 3.9. It will use {path / 'python3'} instead.\n"


@posix_only
@pytest.mark.parametrize("arrives", [True, False])
def test_a_download_is_announced_first_and_stays_in_our_folder(arrives, path, monkeypatch, capsys):
    wanted, calls, call = (
        Path(install.DOWNLOADS, "cpython-3.14", "bin", "python3"),
        [],
        install.call,
    )

    def instead(words, **options):
        if "-c" in words:
            return call(words, **options)
        calls.append((capsys.readouterr().out, words))
        if arrives and "--install-dir" in words:
            wanted.parent.mkdir(parents=True)
            wanted.symlink_to(BASE)
        return 0

    monkeypatch.setattr(install, "call", instead)
    if arrives:
        assert install.suitable_python() == install.suitable_python() == [str(wanted)]
    else:
        with pytest.raises(SystemExit, match=r"failed. This is 3.9. Install 3.1\d from python.org"):
            install.suitable_python()
    assert len(calls) == 3 and f"downloaded with uv, into {install.DOWNLOADS}." in calls[0][0]
    assert {install.DOWNLOADS, "--no-bin", "--no-registry", "--no-cache"} <= set(calls[2][1])


@pytest.mark.parametrize("lost", ["pyvenv.cfg", "*/activate", "*/python*"])
def test_an_environment_that_lacks_a_part_is_not_whole(lost, folder, python):
    assert install.is_whole(python)
    for part in (folder / ".venv").glob(lost):
        if not part.is_dir():
            part.unlink()
    assert not install.is_whole(python)


def test_a_moved_environment_is_not_whole(folder, python, monkeypatch):
    moved = (folder / ".venv").rename(folder.parent / ".venv")
    monkeypatch.setattr(install, "VENV", str(moved))
    assert not install.is_whole(str(moved / install.SCRIPTS / "python"))


@pytest.mark.parametrize(
    ("ending", "is_kept"), [(KeyboardInterrupt, False), (-9, False), (1, True)]
)
def test_only_a_pip_that_was_cut_off_spoils_the_environment(ending, is_kept, python, monkeypatch):
    """A rerun with no network must not cost the user an install that works."""
    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, SystemExit)):
        pip = Mock(side_effect=[ending])
        patch.setattr(install, "call", lambda words, **_: pip() if "pip" in words else 0)
        install.install("requirements.txt")
    assert pip.called and install.is_whole(python) == is_kept


def test_another_pythons_environment_is_left_alone(python, monkeypatch):
    monkeypatch.setattr(install, "is_suitable", lambda _: False)
    with pytest.raises(SystemExit, match="made by another Python"):
        install.install("requirements.txt")
    assert install.is_whole(python)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def prepare(folder, monkeypatch):
    """Runs the installer up to pip, with a venv that needs no network and takes no time."""
    call = install.call

    def quickly(words, **options):
        if "ensurepip" in words:
            return 0
        return call([*words, "--without-pip"] if "venv" in words else words, **options)

    def run():
        install.make_environment(str(Path(install.VENV, install.SCRIPTS, "python")))
        os.remove(install.UNFINISHED)

    monkeypatch.setattr(install, "call", quickly)
    return run


@posix_only
@pytest.mark.parametrize("was_cut_off", [False, True])
@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("link to a folder", "a link to"),
        ("link to an environment", "a link to"),
        ("conda", "a conda environment"),
        ("folder", "a folder that mhrdash did not make"),
        ("file", "is a file"),
        ("uv's, broken", "nothing shows that mhrdash made it"),
    ],
)
def test_what_we_did_not_make_is_left_whole(kind, words, was_cut_off, folder, prepare):
    venv = folder / ".venv"
    theirs = folder.parent / "theirs" if "link" in kind else venv
    if kind == "file":
        venv.write_text("mine")
    else:
        (theirs / "lib").mkdir(parents=True)
        (theirs / "lib" / "thesis.txt").write_text("mine")
    if kind == "link to an environment":
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", theirs], check=True)
    if "link" in kind:
        venv.symlink_to(theirs)
    if kind == "conda":
        (venv / "conda-meta").mkdir()
    if kind == "uv's, broken":
        (venv / "pyvenv.cfg").write_text("home = /gone\nuv = 0.9.0\n")
    if was_cut_off:  # a failure of 0.5.0 left this behind
        Path(install.UNFINISHED).touch()
    before = files_in(folder.parent)
    with pytest.raises(SystemExit, match=f"{words}.* Nothing was changed. Rename .venv"):
        prepare()
    assert files_in(folder.parent) == before


def as_earlier_releases_left_it(folder):
    (libraries,) = (folder / ".venv").glob("**/site-packages")
    (record := libraries / "mhrdash-0.4.0.dist-info").mkdir()
    (record / "direct_url.json").write_text('{"dir_info": {"editable": true}, "url": "file:///x"}')
    return record


def move(folder):
    settings = folder / ".venv" / "pyvenv.cfg"
    settings.write_text(settings.read_text().replace(str(folder), str(folder.parent / "before")))


def test_an_earlier_releases_environment_is_upgraded_in_place(folder, python, prepare):
    record = as_earlier_releases_left_it(folder)
    prepare()
    assert record.exists() and install.is_whole(python)


@posix_only
@pytest.mark.parametrize("fault", ["moved", "cut off"])
@pytest.mark.parametrize("maker", ["this release", "an earlier one"])
def test_ours_is_mended_and_a_file_that_was_put_there_stays(maker, fault, folder, python, prepare):
    if maker == "this release":
        shutil.rmtree(folder / ".venv")
        prepare()
    elif fault == "moved":
        as_earlier_releases_left_it(folder)
    move(folder) if fault == "moved" else Path(install.UNFINISHED).touch()
    (torn := folder / ".venv" / "lib" / "torn.py").touch()
    (notes := folder / ".venv" / "notes.txt").write_text("mine")
    (folder / ".venv" / "lib" / "linked").symlink_to(folder)
    prepare()
    assert install.is_whole(python) and not torn.exists()
    assert notes.read_text() == "mine" and (folder / "install.py").exists()


@posix_only
def test_a_link_that_the_system_calls_a_folder_is_not_followed(folder, monkeypatch):
    """Wine shows a link so, and only its real path gives it away."""
    (thesis := folder / "theirs" / "thesis.txt").parent.mkdir()
    thesis.write_text("mine")
    (libraries := folder / "lib").mkdir()
    (libraries / "linked").symlink_to(thesis.parent)
    monkeypatch.setattr(os.path, "islink", lambda _: False)
    install.remove(str(libraries))
    assert thesis.read_text() == "mine" and not libraries.exists()


@pytest.mark.parametrize("fault", ["moved", "cut off"])
def test_an_environment_that_we_only_added_to_never_becomes_ours(fault, folder, python, prepare):
    prepare()
    record = as_earlier_releases_left_it(folder)  # which is what pip then adds
    move(folder) if fault == "moved" else Path(install.UNFINISHED).touch()
    with pytest.raises(SystemExit, match="nothing shows that mhrdash made it"):
        prepare()
    assert record.exists()


@posix_only
@pytest.mark.parametrize("is_link", [False, True])
def test_no_python_is_downloaded_into_someone_elses_folder(is_link, folder, path, monkeypatch):
    theirs = folder.parent / "theirs" if is_link else folder / ".python"
    (theirs / "uv").mkdir(parents=True)
    (theirs / "uv" / "notes.txt").write_text("mine")
    if is_link:
        (folder / ".python").symlink_to(theirs)
    monkeypatch.setattr(install, "call", called := Mock(return_value=1))
    with pytest.raises(SystemExit, match=r"Nothing was changed. Rename \.python"):
        install.suitable_python()
    assert not called.called


def fresh_clone(folder):
    subprocess.run(["git", "clone", "--quiet", SITE, clone := folder / "clone"], check=True)
    return clone


def assert_it_serves(clone):
    with serve(clone.parent, [clone / ".venv" / "bin" / "mhrdash", "serve", "--port"]) as server:
        assert server.poll() is None
    words = [clone / ".venv" / "bin" / "mhrdash", "simulate", "--n", "321", "--replicates", "2"]
    assert b"Compiling" not in subprocess.run(words, check=True, capture_output=True).stderr


@pytest.mark.validation
@pytest.mark.parametrize("name", ["python3.9", "python3.15"])
def test_a_python_that_is_too_old_or_too_new_starts_it(name, tmp_path):
    words = [require(shutil.which(name), name), fresh_clone(tmp_path) / "install.py"]
    assert " instead.\nStep 1" in subprocess.check_output(words, text=True)
    assert_it_serves(tmp_path / "clone")


@pytest.mark.validation
def test_a_rerun_mends_an_interrupt_at_each_step_and_a_move(tmp_path):
    clone = fresh_clone(tmp_path)
    libraries = ".venv/lib/*/site-packages"
    # Each is the first sign of a step. Every run starts from what the one before it left.
    for sign in (
        ".venv/pyvenv.cfg",
        f"{libraries}/pip",
        ".venv/bin/activate",
        f"{libraries}/numba",
        "mhrdash/stats/__pycache__/*.nbi",
    ):
        words, pipe = [BASE, clone / "install.py"], subprocess.PIPE
        with subprocess.Popen(words, stderr=pipe, text=True, start_new_session=True) as started:
            while started.poll() is None and not any(clone.glob(sign)):
                time.sleep(0.005)
            os.killpg(started.pid, signal.SIGINT)
            assert "Stopped. Run install.py again" in started.stderr.read(), sign
    for place in (clone, tmp_path / "elsewhere"):
        subprocess.run([BASE, clone.rename(place) / "install.py"], check=True)
        assert_it_serves(place)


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
    clone = fresh_clone(tmp_path)
    inherited = ("PYTEST", "MAKE", "MHRDASH")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
    subprocess.run([*make, "lint", "test"], cwd=clone, env=environment, check=True)
    assert_it_serves(clone)
