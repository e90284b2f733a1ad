"""Which arm a trial's published ratio puts first, and the arms' names in words.

kmdata's key gives the published ratio, but not which arm it sets against which. So the first arm
is the one with which the curves give that ratio.
"""

import re

import numpy as np
import pandas as pd

# The log ratio of a reconstructed curve can be nearly this far from the published one.
LARGEST_ERROR = 0.2

# kmdata's codes, spelled out. This table is model-labelled, from the titles in the key. A code that
# its title does not explain stays a code.
_WORDS = {
    **{code: code.upper() for code in ("cm", "cmf", "folfiri", "folfoxiri", "folfox4", "xelox")},
    **{"5fu": "5-FU", "s1": "S-1", "tas102": "TAS-102", "tas-102": "TAS-102", "t-dm1": "T-DM1"},
    **dict.fromkeys(("chem", "chemo", "ct"), "chemotherapy"),
    **dict.fromkeys(("cap", "cape"), "capecitabine"),
    **dict.fromkeys(("d1", "doc"), "docetaxel"),
    "adt": "androgen deprivation",
    "anastrazole": "anastrozole",
    "bev": "bevacizumab",
    "cis": "cisplatin",
    "eto": "etoposide",
    "eve": "everolimus",
    "exe": "exemestane",
    "gem": "gemcitabine",
    "gemicitabine": "gemcitabine",
    "iri": "irinotecan",
    "lenolidomide": "lenalidomide",
    "onaturzumab": "onartuzumab",
    "os": "ovarian suppression",
    "oxali": "oxaliplatin",
    "p1": "paclitaxel",
    "pbo": "placebo",
    "pem": "pemetrexed",
    "ram": "ramucirumab",
    "rt": "radiotherapy",
    "t": "trastuzumab",
    "tasq": "tasquinimod",
    "wdocetaxel": "weekly docetaxel",
    "za": "zoledronic acid",
}
_LABELS = {
    "no_tx": "no treatment",
    "s_1": "S-1",
    "physicians_choice": "physician's choice",
    "peg_doxorubicin": "pegylated liposomal doxorubicin",
    "nab_paclitaxel": "nab-paclitaxel",
    **{
        label: label.replace("_", " ")
        for label in (
            "combination_chemotherapy",
            "etirinotecan_pegol",
            "trastuzumab_emtansine",
            "upfront_chemotherapy",
            "zoledronic_acid",
        )
    },
}
_IN_ONE_TRIAL = {
    "ALTTO": {
        "l": "lapatinib",
        "l_t": "lapatinib + trastuzumab",
        "t_then_l": "trastuzumab then lapatinib",
    },
    "BEYOND": {"bev_cp": "bevacizumab + chemotherapy", "placebo_cp": "placebo + chemotherapy"},
    "BOLERO3": {"eve_exe": "everolimus"},  # the label is BOLERO2's
    "CALGB40503": {"l": "letrozole", "l_b": "letrozole + bevacizumab"},
    "CONCEPT": {"io": "intermittent oxaliplatin"},
    "E1199": {"p1": "P1", "d1": "D1"},  # here the digit is a schedule
    "ENSURE": {"gp": "gemcitabine + cisplatin"},
    "ERCC1": dict.fromkeys(("cisplatin", "cisplatin_pemetrexed"), "platinum therapy")
    | dict.fromkeys(("p1", "paclitaxel_gemcitabine"), "non-platinum therapy"),
    "GETUG12": {"adt_de": "androgen deprivation + docetaxel + estramustine"},
    "ITACa": {"ct_b": "chemotherapy + bevacizumab"},
    "MA17R": {"l": "an aromatase inhibitor"},
    "MA31": {"ltax_l": "lapatinib + taxane", "ttax_t": "trastuzumab + taxane"},
    "MAPS": {"pc": "pemetrexed + cisplatin", "pcb": "pemetrexed + cisplatin + bevacizumab"},
    "NCT00938652": {
        "gc": "gemcitabine + carboplatin",
        "gci": "gemcitabine + carboplatin + iniparib",
    },
    "NO16968": {"fu_fa": "fluorouracil + folinic acid"},
    "NTR1527": {"thoracic rt": "thoracic radiotherapy"},
    "PALOMA3": {
        "fulvestrant_palbociclib": "palbociclib + fulvestrant",
        "fulvestrant_placebo": "placebo + fulvestrant",
    },
    "WSG-ARA": {"da_positive": "darbepoetin alfa", "da_negative": "no darbepoetin alfa"},
}


def in_words(label, trial):
    if words := (_LABELS | _IN_ONE_TRIAL.get(trial, {})).get(label):
        return words
    if arm := re.fullmatch("(?:arm)?([abc])", label):
        return f"arm {arm[1].upper()}"
    if dose := re.fullmatch(r"([\d.]+)gy", label):
        return f"{dose[1]} Gy"
    if without := re.fullmatch("no[_ ](.+)", label):
        return f"no {in_words(without[1], trial)}"
    words = re.split(r"_|(?<=[a-z]{4})-", label)
    if all(word in _WORDS or len(word) > 5 for word in words):
        return " + ".join(_WORDS.get(word, word) for word in words)
    return label if " " in label else "-".join(word.upper() for word in words)


def published_arms(endpoints):
    """Returns each endpoint's `arm`, `comparator` and `arm_did_worse`, empty if that is unsettled.

    It takes `trial`, `better` and `worse` (the arms), `final_hr` (at most 1) and `published_hr`. An
    endpoint is clear if only one order of its arms comes near the published ratio. It then settles
    the other endpoints of the same two arms, unless one of them contradicts it.
    """
    published, own = np.log(endpoints.published_hr), -np.log(endpoints.final_hr)
    is_worse = published > 0
    better, worse = (
        endpoints[one].combine(endpoints.trial, in_words) for one in ("better", "worse")
    )
    arm, comparator = worse.where(is_worse, better), better.where(is_worse, worse)
    fits = abs(abs(published) - own) < LARGEST_ERROR + abs(published) / 10  # more, far from 1
    has_side = fits & (abs(published) > 0) & (own > 0)
    is_clear = has_side & (abs(published) + own > LARGEST_ERROR)
    pairs = [sorted(pair) for pair in zip(arm, comparator, strict=True)]
    comparison = endpoints.trial + [f" {pair}" for pair in pairs]
    settled = arm.where(is_clear).groupby(comparison)
    is_named = has_side & (settled.transform("nunique") == 1) & (settled.transform("first") == arm)
    named = pd.DataFrame({"arm": arm, "comparator": comparator, "arm_did_worse": 1 * is_worse})
    return named.where(is_named)
