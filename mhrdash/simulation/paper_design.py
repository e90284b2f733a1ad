"""The constants of Barros and Häggström's study. docs/methods.md gives the model."""

import numpy as np

COVARIATES = tuple(f"X{number}" for number in range(1, 11))
# The others are Bernoulli(0.5).
IS_NORMAL = np.isin(COVARIATES, ["X2", "X4", "X7", "X10"])
ZETA = np.array([0.8, -0.25, 0.6, -0.4, -0.8, -0.5, 0.7, 0, 0, 0])
BETA = np.array([0.3, -0.36, -0.73, -0.2, 0, 0, 0, 0.71, -0.19, 0.26])
# The baseline cumulative hazard is SCALE·t^SHAPE. The compiled follow-up assumes a shape of 2.
SCALE, SHAPE = 0.00002, 2.0
# With `unmeasured`, fitted models see only this many covariates: X1 to X7.
ALWAYS_MEASURED = 7
PAPER_METHODS = ("IPTW", "IPTW_PEW1", "IPTW_PEW2", "PSM", "PSM_PEW1", "PSM_PEW2")
