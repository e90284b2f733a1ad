import os
import re
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement

from mhrdash.settings import SITE


@pytest.mark.slow
def test_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=SITE, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed := tmp_path / "installed")
    site = installed / "mhrdash" / "_site"
    for pattern in ("app.py", "pages/*.py", "precomputed/*", ".streamlit/config.toml"):
        assert {p.name for p in site.glob(pattern)} == {p.name for p in SITE.glob(pattern)}
    for path in (*SITE.glob("mhrdash/**/*.js"), *SITE.glob("mhrdash/**/*.css")):
        assert (installed / path.relative_to(SITE)).exists()

    code = "import mhrdash as m; print(m.simulate(m.Scenario()).attrs['source'], m.settings.SITE)"
    environment = os.environ | {"PYTHONPATH": str(installed)}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert output.decode().strip() == f"precomputed {site.resolve()}"


def test_requirements_pin_what_the_project_declares():
    pins = re.findall(r"^([\w-]+)==(\S+)", (SITE / "requirements.txt").read_text(), re.M)
    project = tomllib.loads((SITE / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        versions = [version for name, version in pins if name == needed.name]
        enough = any if needed.marker else all  # a marker's limit is for some platforms only
        assert versions and enough(version in needed.specifier for version in versions), needed


@pytest.mark.skipif(os.name == "nt", reason="it runs the container's shell script")
@pytest.mark.parametrize(
    ("given", "run"),
    [
        ("serve", "serve --host 0.0.0.0"),
        ("serve --port 9000", "serve --port 9000 --host 0.0.0.0"),
        ("--port=9000", "serve --port=9000 --host 0.0.0.0"),
        ("serve --host :: --port 9000", "serve --host :: --port 9000"),
        ("serve --host=::", "serve --host=::"),
        ("simulate --n 500", "simulate --n 500"),
    ],
)
def test_the_container_listens_outwards_whatever_flags_follow(given, run, tmp_path):
    for name, does in (("mhrdash", 'echo "$@"'), ("cp", "true")):
        (tmp_path / name).write_text(f"#!/bin/sh\n{does}")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.defpath}", "NUMBA_CACHE_DIR": str(tmp_path)}
    words = ["sh", SITE / "deploy" / "entrypoint.sh", *given.split()]
    assert subprocess.check_output(words, env=environment, text=True).strip() == run
