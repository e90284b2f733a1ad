"""The check for immortal time on real trials: python -m tests.long_runs.immortal_time FOLDER

FOLDER is kmdata's, as for `trials.py`. The simulated designs run with the other long runs.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tests.cohort.support import analysis_of
from tests.long_runs.support import each, over_seeds, print_header, print_row
from tests.long_runs.trials import two_arm_endpoints
from tests.ordinary_cohorts import with_waits

DRAWS, FEWEST_FOUND, MOST_FALSE_ALARMS = 400, 0.9, 0.02
WAITS = (0, 0.1, 0.3, 1)


def is_flagged(rows, covariates=()):
    return analysis_of(rows, covariates=covariates).checks["immortal_time"].passed is False


def _with_waits(n, longest, seed):
    return is_flagged(with_waits(n, longest, seed), "age")


def immortal_time_is_found():
    print_header("N", *(f"waits of up to {one}" if one else "no wait" for one in WAITS))
    met = True
    for n in (300, 1000, 3000):
        found = [np.mean(over_seeds(partial(_with_waits, n, one), DRAWS)) for one in WAITS]
        print_row(n, *(f"{share:.1%}" for share in found))
        met &= found[0] <= MOST_FALSE_ALARMS and (n < 1000 or min(found[2:]) >= FEWEST_FOUND)
    return met


def real_trials_are_rarely_flagged(folder):
    labels, tables = zip(*two_arm_endpoints(folder), strict=True)
    found = each(is_flagged, [(rows,) for rows in tables])
    flagged = [one["endpoint"] for one, is_found in zip(labels, found, strict=True) if is_found]
    print(f"{len(flagged)} of {len(found)} endpoints are flagged: {', '.join(flagged)}")
    return np.mean(found) <= MOST_FALSE_ALARMS


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(not real_trials_are_rarely_flagged(Path(sys.argv[1])) if sys.argv[1:] else __doc__)
