"""Install mhrdash and its pinned libraries into `.venv`, beside this file, on any platform.

It needs only Python, and starts on releases that mhrdash cannot use, to find one that it can.
Running it again mends an install that was stopped or moved. --dev adds the tools for the tests.
"""

import glob
import os
import platform
import re
import subprocess
import sys
import sysconfig
from typing import Any

HERE = os.path.dirname(os.path.realpath(__file__))
VENV = os.path.join(HERE, ".venv")
DOWNLOADS = os.path.join(HERE, ".python")
# It exists while .venv is changing. It lies outside, since emptying .venv can be interrupted too.
UNFINISHED = os.path.join(HERE, ".venv-unfinished")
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


def download_python(version: str) -> None:
    """Has uv, which pip fetches, put a Python into `.python`. It changes nothing elsewhere."""
    with open(os.path.join(HERE, "requirements-dev.txt"), encoding="utf-8") as pins:
        uv = re.findall(r"(?m)^uv==\S+", pins.read())
    folder = os.path.join(DOWNLOADS, "uv")
    python = os.path.join(folder, SCRIPTS, "python")
    wanted = f"cpython-{version}-windows-x86_64" if os.name == "nt" else version
    into = ["--install-dir", DOWNLOADS, "--reinstall", "--no-bin", "--no-registry", "--no-cache"]
    for words in (
        [sys.executable, "-m", "venv", "--clear", folder],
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
    say(
        f"{reason} No other was found, so Python {version} will now be downloaded with uv, into "
        f"{DOWNLOADS}. Your own Python stays as it is. Ctrl-C stops this."
    )
    download_python(version)
    return next(filter(is_suitable, downloaded_pythons()), None) or sys.exit(
        f"The download failed. {reason} Install {version} from python.org, and run this again."
    )


def is_whole(python: str) -> bool:
    """Says whether .venv was finished, lies where it was made, and still has its Python."""
    try:
        with open(os.path.join(VENV, "pyvenv.cfg"), encoding="utf-8") as settings:
            made_by = re.findall(r"(?m)^command = (.*)", settings.read())
    except (OSError, ValueError):
        return False
    return (
        not os.path.exists(UNFINISHED)
        and os.path.exists(os.path.join(VENV, SCRIPTS, "activate"))  # which venv writes last
        and all(os.path.normcase(f" {VENV}") in os.path.normcase(one) for one in made_by)
        and succeeds([python, "-c", ""])
    )


def make_environment(python: str) -> None:
    """Leaves a .venv that has a suitable Python and pip, and marks it as unfinished."""
    if is_whole(python):
        if not is_suitable([python]):
            sys.exit("The folder .venv was made by another Python. Delete it, and run this again.")
        words = [python, "-m", "ensurepip"]  # one that uv made has no pip
    else:
        words = [*suitable_python(), "-m", "venv", "--clear", VENV]
        if os.path.exists(VENV):
            say(
                ".venv was left unfinished, was moved, or has lost its Python, so it is made "
                "afresh. Install again any library that you added to it yourself."
            )
    open(UNFINISHED, "w").close()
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
            sys.exit("mhrdash was installed, but does not run. Delete .venv, and run this again.")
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
