"""Install mhrdash and its pinned libraries into `.venv`, beside this file, on any platform.

It needs only Python, and starts on old releases too, so that it can say which one is needed.
With --dev it adds the tools for the tests.
"""

import os
import platform
import re
import subprocess
import sys
import sysconfig

HERE = os.path.dirname(os.path.abspath(__file__))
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
    """Returns why mhrdash cannot be installed, or nothing."""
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
        return (
            f"On this computer mhrdash needs Python {oldest} to {newest}, and this is {own}. "
            f"Install {newest} from python.org, and run install.py with it."
        )
    return ""


def run(words: list, failure: str) -> None:
    if subprocess.call(words, cwd=HERE):
        sys.exit(failure)


def install(requirements: str) -> None:
    folder = os.path.join(HERE, ".venv")
    scripts = os.path.join(folder, "Scripts" if os.name == "nt" else "bin")
    python = os.path.join(scripts, "python")
    if is_anothers(folder):
        sys.exit("The folder .venv was made by another Python. Delete it, and run this again.")
    if os.path.realpath(sys.prefix) != os.path.realpath(folder):  # it cannot replace itself
        run(
            [sys.executable, "-m", "venv", folder],
            "Python could not make .venv. On Debian or Ubuntu, install python3-venv first.",
        )
    print("Installing into .venv, which takes a few minutes the first time.", flush=True)
    # The requirements are complete, so pip has nothing to resolve. One library has only its
    # source, which is plain Python. Compiling any other would fail slowly and obscurely.
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
    pip += ["--no-compile", "--only-binary", ":all:", "--no-binary", "autograd-gamma"]
    run(
        [*pip, "--requirement", requirements, "--editable", "."],
        "The libraries could not be installed. Check the network, and that docs/installing.md "
        "lists your system. Then run install.py again.",
    )
    # On every core, where pip would use one. Some libraries ship files that do not compile.
    subprocess.call(
        [python, "-m", "compileall", "-qq", "-j", "0", "-x", r"[/\\]tests[/\\]", folder]
    )
    command = os.path.join(".venv", os.path.basename(scripts), "mhrdash")
    print(f"Installed. In mhrdash's folder, start the dashboard with: {command}")


def is_anothers(folder: str) -> bool:
    """Says whether the environment was made by another Python, whose libraries would not load."""
    try:
        with open(os.path.join(folder, "pyvenv.cfg"), encoding="utf-8") as settings:
            own = r"(?m)^version(_info)? = {}\.{}\b".format(*sys.version_info)
            return not re.search(own, settings.read())
    except OSError:
        return False


def main() -> None:
    if sys.argv[1:] not in ([], ["--dev"]):
        sys.exit("install.py takes no argument but --dev, which adds the tools for the tests.")
    is_free_threaded = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
    reason = refusal(this_machine(), sys.version_info[:2], is_free_threaded)
    if reason:
        sys.exit(reason)
    install("requirements-dev.txt" if sys.argv[1:] else "requirements.txt")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Stopped. Run install.py again to finish.")
