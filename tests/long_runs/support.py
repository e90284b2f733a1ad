import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from mhrdash.results.precomputed import FOLDER

REPLICATES = 1000


def over_seeds(function, count=REPLICATES, first=0):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, range(first, first + count), chunksize=10))


def each(function, tasks):
    """Each task is a tuple of arguments."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, *zip(*tasks, strict=True)))


def is_as_stored(name, table):
    """Compares a table with the one in `precomputed/`, which --store replaces first."""
    if "--store" in sys.argv:
        table.to_csv(FOLDER / name, index=False, lineterminator="\n")
    try:
        pd.testing.assert_frame_equal(table, pd.read_csv(FOLDER / name), False, atol=2e-4)
    except AssertionError as difference:
        print(f"precomputed/{name} is not what this run gives: {difference}")
        return False
    return True


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |".replace(" -", " −"), flush=True)


def print_header(*names):
    print()
    print_row(*names)
    print("|---" * len(names) + "|")
