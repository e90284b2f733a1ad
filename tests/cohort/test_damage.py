"""Seeded damage to a small file of each format gives a table, or a refusal in words."""

import base64
import gzip
import io
import random
import zipfile
import zlib

import pytest

from mhrdash.cohort.files.read import read_table
from mhrdash.errors import InputError
from mhrdash.ui.cohort.workspace import Workspace
from tests.cohort.test_read_formats import KINDS, ROWS, SAS7BDAT, save  # noqa: F401
from tests.cohort.test_read_r import FILES
from tests.cohort.test_read_workbooks import ods, xls, zipped

OTHERS = {
    "xls": lambda: xls(Data=ROWS),
    "ods": lambda: ods(Data=ROWS),
    "sas7bdat": lambda: zlib.decompress(base64.b64decode(SAS7BDAT)),
    "rds": lambda: gzip.decompress((FILES / "kinds.rds").read_bytes()),
    "rda": (FILES / "version2.rda").read_bytes,
    "xz": (FILES / "xz.rds").read_bytes,
}
EXTREMES = (b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 4, bytes(4), b"9999")


def damaged(data, chance):
    if data.startswith(b"PK") and chance.random() < 0.7:  # or its checksums would catch everything
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        name = chance.choice([name for name in parts if "sheet" in name or "content" in name])
        return zipped(parts | {name: damaged(parts[name], chance)})
    changed = bytearray(data)
    filled = [at for at, byte in enumerate(data) if byte]  # some formats are mostly padding
    for _ in range(chance.choice((1, 1, 2, 8))):
        at, length = chance.choice(filled), chance.randint(1, 40)
        stop, new = chance.choices(
            [
                (at + 1, chance.randbytes(1)),
                (at + 4, chance.choice(EXTREMES)),
                (at + length, b""),
                (at, data[at : at + length]),
                (len(changed), b""),
            ],
            weights=(10, 6, 1, 1, 1),
        )[0]
        changed[at:stop] = new
    return bytes(changed)


@pytest.mark.parametrize("kind", ["csv", *KINDS, *OTHERS])
@pytest.mark.parametrize(
    "seeds",
    [
        pytest.param(range(8), id="short", marks=pytest.mark.slow),
        pytest.param(range(8, 400), id="long", marks=pytest.mark.validation),
    ],
)
def test_damage(kind, seeds, save, monkeypatch, capfd):  # noqa: F811
    monkeypatch.setenv("MHRDASH_COHORT_MB", "100")
    data = OTHERS[kind]() if kind in OTHERS else save(kind)
    assert len(read_table(data, "a").frame) >= 3
    for seed in seeds:
        try:
            # As far as the page goes before the visitor has chosen anything.
            opened = Workspace("a", damaged(data, random.Random(seed)), {}, lambda _: None)
            assert opened.overview().rows > 0, seed
        except InputError as error:
            assert str(error).endswith("."), seed
    assert capfd.readouterr() == ("", "")
