import warnings

import mhrdash
from mhrdash.cohort.analysis import examine
from mhrdash.cohort.effects import choose_horizon
from mhrdash.cohort.findings import findings_at
from mhrdash.cohort.hazard_ratios import hazard_ratios
from mhrdash.cohort.options import Options
from mhrdash.cohort.prepare.cohort import prepare
from mhrdash.cohort.prepare.roles import Roles
from tests.cohorts import ROLES


def analyse(frame, **arguments):
    with warnings.catch_warnings(action="ignore"):
        return mhrdash.analyse(frame, **ROLES | arguments).set_index("method")


def effects(frame, **arguments):
    with warnings.catch_warnings(action="ignore"):
        return mhrdash.effects(frame, **ROLES | arguments).set_index(["method", "estimand"])


def analysis_of(frame, options=None, **roles):
    return examine(prepare(frame, Roles(**ROLES | roles)), options or Options())


def findings_of(frame, options=None, horizon=None, **roles):
    analysis = analysis_of(frame, options, **roles)
    return findings_at(analysis, hazard_ratios(analysis), choose_horizon(analysis.sample, horizon))
