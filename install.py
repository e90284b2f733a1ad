"""Install mhrdash and its pinned libraries into `.venv`, beside this file, on any platform.

It needs only Python, and starts on releases that mhrdash cannot use, to find one that it can.
Running it again mends an install that was stopped or moved, and it deletes only what it can show
that it made. --dev adds the tools for the tests.
"""

import glob
import os
import platform
import re
import subprocess
import sys
import sysconfig
import tempfile
from typing import Any, NoReturn

HERE = os.path.dirname(os.path.realpath(__file__))
VENV = os.path.join(HERE, ".venv")
DOWNLOADS = os.path.join(HERE, ".python")
# It exists while .venv is changing.
UNFINISHED = os.path.join(HERE, ".venv-unfinished")
# Empty files that say whose a folder is. The second marks an environment that we only added to.
MADE, BORROWED = "made-by-mhrdash", "not-made-by-mhrdash"
# What venv and the Makefile write into .venv, and all that is ever deleted there.
PARTS = ("bin", "Scripts", "lib", "Lib", "lib64", "pyvenv.cfg", "installed", "installed-dev")
SCRIPTS, EXE = ("Scripts", ".exe") if os.name == "nt" else ("bin", "")
PIP_INSTALL = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
OLDEST = (3, 11)
# The newest Python for which every pinned library is ready-built. tests/test_install.py checks it.
NEWEST = {
    ("linux", "x86_64"): (3, 14),
    ("linux", "aarch64"): (3, 14),
    ("macosx", "arm64"): (3, 14),
    ("macosx", "x86_64"): (3, 13),
    ("win", "amd64"): (3, 14),
}


def this_machine() -> tuple:
    """Returns the system, and the processor that this Python runs as, which may be emulated."""
    system, _, rest = sysconfig.get_platform().partition("-")
    return system, (rest if system == "win" else platform.machine())


def refusal(machine: tuple, version: tuple, is_free_threaded: bool = False) -> str:
    """Returns why such a Python cannot run mhrdash, or nothing."""
    if machine not in NEWEST:
        if machine[0] in ("win", "win32"):
            return "mhrdash needs the 64-bit (x64) build of Python, on an ARM laptop too."
        return (
            f"mhrdash does not run on {' '.join(machine)}. It needs Linux or macOS on a 64-bit "
            f"Intel, AMD or ARM processor, or Windows."
        )
    if is_free_threaded:
        return "mhrdash needs the usual build of Python, and this is the free-threaded one."
    if not OLDEST <= version <= NEWEST[machine]:
        oldest, newest, own = ("{}.{}".format(*one) for one in (OLDEST, NEWEST[machine], version))
        return f"On this computer mhrdash needs Python {oldest} to {newest}, and this is {own}."
    return ""


def own_refusal() -> str:
    is_free_threaded = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
    return refusal(this_machine(), sys.version_info[:2], is_free_threaded)


def say(words: str) -> None:
    print(words, flush=True)


def call(words: list, **streams: Any) -> int:
    return subprocess.call(words, cwd=HERE, **streams)


def succeeds(words: list) -> bool:
    """Says whether a command runs well, and hides what it prints."""
    hidden = subprocess.DEVNULL
    try:
        return not call(words, stdin=hidden, stdout=hidden, stderr=hidden)
    except OSError:
        return False


def text_of(*path: str) -> str:
    """Returns a file's text, or nothing if it cannot be read."""
    try:
        with open(os.path.join(*path), encoding="utf-8", errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def holds(folder: str, name: str) -> bool:
    return os.path.lexists(os.path.join(folder, name))


def mark(folder: str, name: str) -> None:
    os.makedirs(folder, exist_ok=True)
    open(os.path.join(folder, name), "a").close()


def is_link(path: str) -> bool:
    """Says whether a path in mhrdash's folder leads elsewhere, as a Windows junction does too."""
    return os.path.islink(path) or os.path.realpath(path).lower() != path.lower()


def is_vacant(folder: str) -> bool:
    """Says whether nothing is there, or only folders with no file in them."""
    return not os.path.isfile(folder) and not any(files for _, _, files in os.walk(folder))


def leave_alone(path: str, found: str) -> NoReturn:
    name = os.path.basename(path)
    sys.exit(
        f"{path} is {found}. Nothing was changed. Rename {name} or move it away, and run this "
        f"again. To use an environment of your own instead, run this in it: pip install ."
    )


def check_is_a_folder(path: str) -> None:
    if is_link(path):
        leave_alone(path, f"a link to {os.path.realpath(path)}")
    if os.path.isfile(path):
        leave_alone(path, "a file")


def is_suitable(python: list) -> bool:
    """Asks a Python whether it can run mhrdash, and can give an environment its pip."""
    asked = f"import sys; sys.path.insert(0, {HERE!r}); import ensurepip, install"
    return succeeds([*python, "-B", "-c", f"{asked}; sys.exit(install.own_refusal() or 0)"])


def downloaded_pythons() -> list:
    within = ["python.exe"] if os.name == "nt" else ["bin", "python3"]
    return [[one] for one in glob.glob(os.path.join(glob.escape(DOWNLOADS), "cpython-*", *within))]


def pythons_at_hand(newest: tuple) -> list:
    """Returns the commands that may start a Python: this one first, and then the newest."""
    versions = [f"3.{minor}" for minor in range(newest[1], OLDEST[1] - 1, -1)]
    names = [f"python{version}{EXE}" for version in (*versions, "3", "")]
    paths = [os.path.join(folder, name) for name in names for folder in os.get_exec_path()]
    own = getattr(sys, "_base_executable", sys.executable)  # the one behind an environment
    found = [[path] for path in (own, *paths) if os.path.isfile(path)]
    if os.name == "nt":  # python.org's installer lists its Pythons for `py`, and not on the path
        found += [["py", f"-{version}"] for version in versions]
    # One that lies in .venv would be deleted while it makes .venv.
    return [one for one in found if not one[0].startswith(VENV + os.sep)] + downloaded_pythons()


def claim_downloads() -> None:
    """Marks `.python` as ours, or stops if it is someone else's."""
    check_is_a_folder(DOWNLOADS)
    is_from_0_5 = holds(DOWNLOADS, os.path.join("uv", "pyvenv.cfg"))
    if not (is_vacant(DOWNLOADS) or holds(DOWNLOADS, MADE) or is_from_0_5):
        leave_alone(DOWNLOADS, "a folder that mhrdash did not make")
    mark(DOWNLOADS, MADE)


def download_python(version: str) -> None:
    """Has uv, which pip fetches, put a Python into `.python`. It changes nothing elsewhere."""
    uv = re.findall(r"(?m)^uv==\S+", text_of(HERE, "requirements-dev.txt"))
    wanted = f"cpython-{version}-windows-x86_64" if os.name == "nt" else version
    into = ["--install-dir", DOWNLOADS, "--reinstall", "--no-bin", "--no-registry", "--no-cache"]
    with tempfile.TemporaryDirectory(prefix=".uv-", dir=DOWNLOADS) as folder:
        python = os.path.join(folder, SCRIPTS, "python")
        for words in (
            [sys.executable, "-m", "venv", folder],
            [python, *PIP_INSTALL, "--only-binary", ":all:", *uv],
            [python, "-m", "uv", "python", "install", *into, wanted],
        ):
            if call(words):
                return


def suitable_python() -> list:
    """Returns the command of a Python that can run mhrdash, after getting one if need be."""
    reason = own_refusal()
    machine = ("win", "amd64") if os.name == "nt" else this_machine()
    if machine not in NEWEST:
        sys.exit(reason)
    python = next(filter(is_suitable, pythons_at_hand(NEWEST[machine])), None)
    if python:
        if reason:
            say(f"{reason} It will use {' '.join(python)} instead.")
        return python
    if not reason:
        sys.exit("Python cannot make .venv. On Debian or Ubuntu, install python3-venv first.")
    version = "{}.{}".format(*NEWEST[machine])
    claim_downloads()
    say(
        f"{reason} No other was found, so Python {version} will now be downloaded with uv, into "
        f"{DOWNLOADS}. Your own Python stays as it is. Ctrl-C stops this."
    )
    download_python(version)
    return next(filter(is_suitable, downloaded_pythons()), None) or sys.exit(
        f"The download failed. {reason} Install {version} from python.org, and run this again."
    )


def venv_commands() -> list:
    """Returns the command that made .venv, in a list that is empty if another tool made it."""
    return re.findall(r"(?m)^command = (.*)", text_of(VENV, "pyvenv.cfg"))


def is_whole(python: str) -> bool:
    """Says whether .venv was finished, lies where it was made, and still has its Python."""
    return (
        holds(VENV, "pyvenv.cfg")
        and not os.path.exists(UNFINISHED)
        and holds(VENV, os.path.join(SCRIPTS, "activate"))  # which venv writes last
        and all(os.path.normcase(f" {VENV}") in os.path.normcase(one) for one in venv_commands())
        and succeeds([python, "-c", ""])
    )


def is_ours() -> bool:
    """Says whether we can show that a release of mhrdash made .venv."""
    if holds(VENV, MADE):
        return True
    # Until 0.5.0 there was no mark. But venv made it, and it has mhrdash as an editable install,
    # unless that was cut off. A conda environment has no such command, and nor has uv's.
    libraries = os.path.join(glob.escape(VENV), "[Ll]ib", *([] if EXE else ["*"]), "site-packages")
    origins = glob.glob(os.path.join(libraries, "mhrdash-*.dist-info", "direct_url.json"))
    is_installed = any('"editable": true' in text_of(one) for one in origins)
    was_cut_off = os.path.exists(UNFINISHED)
    return bool(venv_commands()) and (is_installed or was_cut_off) and not holds(VENV, BORROWED)


def what_venv_is() -> str:
    if holds(VENV, "conda-meta"):
        return "a conda environment"
    if holds(VENV, "pyvenv.cfg"):
        return "an unfinished, moved or broken environment, and nothing shows that mhrdash made it"
    return "a folder that mhrdash did not make"


def remove(path: str) -> None:
    """Deletes a file, a folder or a link, and never a link's target.

    `shutil.rmtree` asks the system which folders are links, and Wine says that none is.
    """
    if os.path.isdir(path) and not is_link(path):
        for name in os.listdir(path):
            remove(os.path.join(path, name))
        os.rmdir(path)
    elif os.path.lexists(path):
        os.remove(path)


def make_environment(python: str) -> None:
    """Leaves a .venv that has a suitable Python and pip, and marks it as unfinished."""
    check_is_a_folder(VENV)
    if is_link(UNFINISHED) or os.path.isdir(UNFINISHED) or text_of(UNFINISHED):
        leave_alone(UNFINISHED, "not the empty file that mhrdash writes there")
    if is_whole(python):
        if not is_suitable([python]):
            leave_alone(VENV, "an environment that was made by another Python")
        mark(VENV, MADE if is_ours() else BORROWED)
        mark(*os.path.split(UNFINISHED))
        words = [python, "-m", "ensurepip"]  # one that uv made has no pip
    elif is_vacant(VENV) or is_ours():
        words = [*suitable_python(), "-m", "venv", VENV]
        if not is_vacant(VENV):
            say(
                ".venv was left unfinished, was moved, or has lost its Python, so it is made "
                "afresh. Install again any library that you added to it yourself."
            )
        mark(VENV, MADE)
        mark(*os.path.split(UNFINISHED))
        for name in PARTS:  # any other file there stays
            remove(os.path.join(VENV, name))
    else:
        leave_alone(VENV, what_venv_is())
    if call(words, stdout=subprocess.DEVNULL):
        sys.exit("Python could not make .venv. Close any program that uses it, and run this again.")


def install(requirements: str) -> None:
    python = os.path.join(VENV, SCRIPTS, "python")
    make_environment(python)
    say("Step 1 of 2: installing the libraries into .venv. The first time, it takes a few minutes.")
    # The requirements are complete, so pip has nothing to resolve. One library has only its
    # source, which is plain Python. Compiling any other would fail slowly and obscurely.
    # uv would be quicker, but it ignores pip's settings, such as a hospital's own package server.
    pip = [python, *PIP_INSTALL, "--no-compile", "--only-binary", ":all:"]
    pip += ["--no-binary", "autograd-gamma", "--requirement", requirements, "--editable", "."]
    status = call(pip)
    if status >= 0:  # pip ended by itself, and so left no library half written
        os.remove(UNFINISHED)
    if status:
        sys.exit(
            "The libraries could not be installed. Check the network, and that docs/installing.md "
            "lists your system. Then run install.py again."
        )
    say("Step 2 of 2: compiling, so that your first answer is quick. It takes up to a minute.")
    # Side by side, since numba uses one core. Some libraries ship files that do not compile.
    bytecode = [python, "-m", "compileall", "-qq", "-x", r"[/\\]tests[/\\]", VENV, "mhrdash"]
    warm_up = "from mhrdash.results.workers import warm_up; warm_up()"
    kernels = [python, "-c", f"import logging; logging.disable(); {warm_up}"]  # we said it above
    with subprocess.Popen(bytecode, cwd=HERE):
        if call(kernels):
            sys.exit("mhrdash was installed, but does not run. Rename .venv, and run this again.")
    command = os.path.join(".venv", SCRIPTS, "mhrdash")
    say(f"Installed. In mhrdash's folder, start the dashboard with: {command}")


def main() -> None:
    if sys.argv[1:] not in ([], ["--dev"]):
        sys.exit("install.py takes no argument but --dev, which adds the tools for the tests.")
    try:
        install("requirements-dev.txt" if sys.argv[1:] else "requirements.txt")
    except KeyboardInterrupt:
        sys.exit("Stopped. Run install.py again to finish.")
    except OSError as error:
        sys.exit(f"{error}. Put mhrdash in a folder that you can write to, and run this again.")


if __name__ == "__main__":
    main()
