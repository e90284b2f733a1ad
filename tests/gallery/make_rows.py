"""Writes rows.csv, which is kept since NumPy's random streams may change between releases."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit


def study(name, random, n=700):
    age, sex, ldl = random.normal(size=n), random.integers(2, size=n), random.normal(size=n)
    drug = random.random(n) < (0.5 if name == "trial" else expit(-0.3 + 0.5 * age + 0.4 * ldl))
    risk = 0.018 * np.exp(0.5 * age + 0.3 * ldl + 0.2 * sex)
    early, late = (one**drug for one in ((0.25, 1.6) if name == "crossing" else (0.7, 0.7)))
    needed = random.exponential(1 / risk)
    event = np.where(needed < 12 * early, needed / early, 12 + (needed - 12 * early) / late)
    other = random.exponential(np.exp(-0.6 * age - 0.3 * drug) / 0.007)
    times = np.array(
        [random.uniform(12, 72, n), event, other if name != "crossing" else 99 + other]
    )
    columns = {
        "study": name,
        "months": np.ceil(100 * times.min(axis=0)) / 100,
        "status": times.argmin(axis=0),
        "drug": 1 * drug,
        "age": np.round(65 + 9 * age),
        "sex": sex,
        "ldl": np.round(3.4 + 0.7 * ldl, 1),
        "is_missing": 1 * (random.random(n) < 0.05),
        "centre": random.integers(90, size=n),
        "sw": random.choice([1, 1.5, 2.5], n),
        "k": random.choice([1, 1, 2], n),
    }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    random = np.random.default_rng(1)
    rows = pd.concat(study(name, random) for name in ("cohort", "trial", "crossing"))
    rows.to_csv(Path(__file__).with_name("rows.csv"), index=False, lineterminator="\n")
