from concurrent.futures import ProcessPoolExecutor

REPLICATES = 1000


def over_seeds(function, count=REPLICATES):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, range(count), chunksize=10))


def print_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |".replace(" -", " −"), flush=True)


def print_header(*names):
    print()
    print_row(*names)
    print("|---" * len(names) + "|")
