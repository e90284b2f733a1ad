import numpy as np
import pytest

from mhrdash import InputError, Scenario, predict, simulate


@pytest.mark.parametrize(
    ("field", "value", "allowed"),
    [
        ("mhr", 5, "from 0.25 to 4"),
        ("mhr", "two", "from 0.25 to 4"),
        ("mhr", float("nan"), "from 0.25 to 4"),
        ("mhr", True, "from 0.25 to 4"),
        ("n", 99, "from 100 to 1,000,000"),
        ("n", 250.5, "whole number"),
        ("n", float("inf"), "whole number"),
        ("n", None, "whole number"),
        ("censoring_rate", 70, "from 0 to 0.99"),
        ("censoring", "normal", "uniform, weibull, administrative"),
        ("setting", 1, "observational, counterfactual"),
        ("prognostic_strength", -1, "from 0 to 3"),
        ("treated_share", 1, "from 0.05 to 0.95"),
        ("dropout_by_arm", 5, "from 0.25 to 4"),
        ("dropout_by_risk", 0, "from 0.5 to 2"),
        ("waning", "perhaps", "true or false"),
    ],
)
def test_bad_value_is_named_with_its_range(field, value, allowed):
    with pytest.raises(InputError, match=f"^{field} must be .*{allowed}"):
        Scenario(**{field: value})


def test_spellings_of_one_scenario_are_equal():
    spelled = Scenario(n="6e3", mhr=np.int64(2), censoring=" Weibull", censoring_rate=0.1 + 0.2)
    assert repr(spelled) == repr(Scenario(censoring="weibull", censoring_rate=0.3))


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"setting": "counterfactual", "n": 101}, "must be even"),
        ({"setting": "counterfactual", "treated_share": 0.3}, "do not apply"),
        ({"censoring": "administrative", "dropout_by_arm": 2}, "do not apply to admin"),
        ({"waning": True, "mhr": 0.25}, "out of reach with waning"),
    ],
)
def test_impossible_design_says_why(fields, reason):
    for ask in (predict, simulate):
        with pytest.raises(InputError, match=reason):
            ask(Scenario(**fields))


@pytest.mark.parametrize(
    "argument",
    [
        {"replicates": 1},
        {"seed": -1},
        {"workers": 0},
        {"methods": ["COX"]},
        {"methods": []},
        {"methods": 3},
    ],
)
def test_bad_argument_is_named(argument):
    with pytest.raises(InputError, match=f"^{next(iter(argument))} must"):
        simulate(Scenario(), **argument)
