"""Cohorts to try the page and the commands on."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from mhrdash.cohort.specification import Specification
from mhrdash.simulation.generate import data_set
from mhrdash.simulation.paper_design import COVARIATES
from mhrdash.simulation.replicates import DEFAULT_SEED
from mhrdash.simulation.scenario import Scenario

SIMULATED = Scenario(n=20_000, mhr=2, censoring_rate=0.8)
_SIMULATED_LABELS = (
    "event=the event",
    "treatment=treatment",
    *(f"{name}={name}" for name in COVARIATES),
)


@dataclass(frozen=True)
class Example:
    name: str  # for `mhrdash example`
    about: str
    load: Callable[[], pd.DataFrame]
    specification: Specification
    truth: float | None = None

    @property
    def file_name(self) -> str:
        return f"{self.name}.csv"


def _breast_cancer() -> pd.DataFrame:
    from lifelines.datasets import load_gbsg2

    names = {"time": "days", "cens": "relapsed or died", "horTh": "hormonal therapy"}
    frame = load_gbsg2().rename(columns=names)
    frame[names["cens"]] = frame[names["cens"]].map({0: "no", 1: "yes"})
    return frame


EXAMPLES = {
    "A real example": Example(
        "breast-cancer",
        "Hormonal therapy and recurrence-free survival, in days, of 686 women with breast cancer. "
        "Data: the German Breast Cancer Study Group (Schumacher and others 1994; Sauerbrei and "
        "Royston 1999), as lifelines ships them.",
        _breast_cancer,
        Specification(
            "days",
            "relapsed or died",
            "hormonal therapy",
            ("age", "menostat", "tsize", "tgrade", "pnodes", "progrec", "estrec"),
            ("yes",),
            "yes",
            label=(
                "menostat=menopausal status",
                "tsize=tumour size",
                "tgrade=tumour grade",
                "pnodes=positive nodes",
                "progrec=progesterone receptor",
                "estrec=oestrogen receptor",
            ),
        ),
    ),
    "A simulated example": Example(
        "simulated",
        f"One study simulated from the paper's design: {SIMULATED.n:,} people, "
        f"{SIMULATED.censoring_rate:.0%} censored. Its true marginal hazard ratio is "
        f"{SIMULATED.mhr:g}.",
        lambda: data_set(SIMULATED, DEFAULT_SEED),
        Specification(
            "time", "event", "treatment", COVARIATES, ("1",), "1", label=_SIMULATED_LABELS
        ),
        SIMULATED.mhr,
    ),
}
