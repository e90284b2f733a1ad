"""Words for the codes and terms that charts and tables use."""

import re
from collections.abc import Iterable

from mhrdash.estimation.methods import METHODS
from mhrdash.reporting import phrases
from mhrdash.simulation.study_methods import EXTENSIONS

_TERMS = {
    "MHR": "marginal hazard ratio, which compares the whole arms over full follow-up",
    "N": "study size",
    "Counterfactual": "an ideal trial, with each person in both arms",
    "Relative bias": "the estimate's average error, as a share of the true ratio",
    "Coverage": "the share of 95% confidence intervals that hold the true ratio",
    "CI": "confidence interval",
    "SD": "standard deviation",
    "C-index": "the chance that, of two people, the one at higher risk has the event first",
    "X8–X10 unmeasured": "the analysis lacks three risk factors",
}
_PARTS_OF_NAMES = {
    "IPTW": METHODS["IPTW"].meaning,
    "PSM": "propensity score matching",
    "PEW": "probability-of-event weights, true (1) or estimated (2)",
    "IPCW": "inverse probability of censoring weights (an extension)",
    "STANDARDISED": "an averaged Cox model with covariates (an extension)",
    "UNADJUSTED": "with no weights and no covariates",
}


def _meanings(methods: Iterable[str]) -> dict[str, str]:
    """Returns the meaning of each part of these names, or of the whole where a part is unknown."""
    parts = {name: set(re.findall("[A-Z]+", name)) for name in methods}
    used = set().union(*parts.values())
    return {code: meaning for code, meaning in _PARTS_OF_NAMES.items() if code in used} | {
        name: METHODS[name].meaning + (" (an extension)" if name in EXTENSIONS else "")
        for name, own in parts.items()
        if not own <= _PARTS_OF_NAMES.keys()
    }


def glossary(methods: tuple[str, ...]) -> str:
    """Explains the abbreviations in these methods' names."""
    return " ".join(f"{code}: {meaning}." for code, meaning in _meanings(methods).items())


def for_saved_charts() -> dict[str, dict[str, str]]:
    """Returns every method's name in words, and every code's meaning, for `panel/buttons.js`."""
    return {
        "names": {name: phrases.plain_name(name) for name in METHODS},
        "meanings": _meanings(METHODS) | _TERMS,
    }
