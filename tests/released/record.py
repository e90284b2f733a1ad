"""Save what a release does, for `test_released.py` to replay.

git worktree add ../release COMMIT
python tests/released/record.py ../release
"""

import json
import os
import runpy
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def record(release, cache):
    os.environ |= {"PYTHONPATH": str(release), "MHRDASH_CACHE_DIR": cache}
    sys.path.insert(0, str(release))
    import uses

    # The release's own `tests` come first on the path.
    tab = runpy.run_path(str(uses.HERE / "tab.py"))

    assert Path(uses.mhrdash.__file__).is_relative_to(release)
    commit = subprocess.check_output(["git", "rev-parse", "--short=7", "HEAD"], cwd=release)
    (out := uses.HERE / commit.decode().strip()).mkdir()

    def words(line):
        return [sys.executable, "-m", "mhrdash", *shlex.split(line)]

    def run(line, **environment):
        return subprocess.check_output(
            words(line), cwd=uses.HERE, env=os.environ | environment, text=True
        )

    def output(line):
        text, rows = run(f"{line} --format csv"), json.loads(run(f"{line} --format json"))
        stride = uses.STRIDE if len(rows) > uses.MOST_ROWS else 1
        header, *lines = text.splitlines()
        return {"csv": [header, *lines[::stride]], "json": rows[::stride]}

    def save(name, content):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (out / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    save("commands", {line: output(line) for line in uses.COMMANDS})
    save("python", uses.python_calls())
    save("signatures", uses.signatures())
    save("links", {page: dict(uses.open_link(release, page).query_params) for page in uses.LINKS})
    save("tab", tab["stored_after_some_choices"](Path(cache)))

    cached = run(f"{uses.CACHED} --format csv", MHRDASH_CACHE_DIR=str(out / "cache"))
    (out / "cached.csv").write_text(cached)
    run(f"{uses.FINISHED_GRID} --out {out / 'finished-grid'}")
    run(f"{uses.KILLED_GRID} --out {out / 'resumed-grid'}")
    with subprocess.Popen(words(f"{uses.KILLED_GRID} --out {out / 'killed-grid'}")) as grid:
        while len(list(out.glob("killed-grid/parts/*.npz"))) < 7:
            time.sleep(0.01)
        grid.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(Path(sys.argv[1]).resolve(), folder)
