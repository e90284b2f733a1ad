"""Pages run without a browser."""

import re

import pytest

from mhrdash.ui import lesson
from tests.ui.driver import finish, open_page, text

pytestmark = pytest.mark.usefixtures("jobs")


@pytest.mark.parametrize("name", ["explore", "what_if", "cohort", "running_hr", "study", "methods"])
def test_page_draws_valid_charts(name):
    app = open_page(name, methods="all")
    assert app.get("plotly_chart") and not app.error


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"mhr": "9"}, "mhr must be a number from 0.25 to 4"),
        ({"n": "**x**"}, "n must be a whole number from 100 to 1,000,000, not '**x**'"),
        ({"methods": "cox"}, "methods must be one of"),
        ({"setting": "counterfactual", "n": "101"}, "n must be even"),
        ({"waning": "true", "mhr": "0.25"}, "out of reach with waning"),
    ],
)
@pytest.mark.parametrize("name", ["explore", "what_if", "running_hr"])
def test_bad_link_is_explained_and_the_controls_stay(name, query, message):
    app = open_page(name, **query)
    assert message in text(app)
    assert len(app.select_slider) >= 3


@pytest.mark.parametrize("name", ["explore", "what_if", "running_hr"])
@pytest.mark.parametrize(
    "query",
    [
        {"n": "100", "censoring_rate": "0.95", "mhr": "0.25", "methods": "all"},
        {"n": "100", "censoring_rate": "0", "mhr": "1", "setting": "counterfactual"},
        {
            "n": "100",
            "censoring_rate": "0.95",
            "mhr": "4",
            "prognostic_strength": "3",
            "treated_share": "0.05",
            "replicates": "2",
        },
    ],
)
def test_extreme_scenarios_draw(name, query):
    app = open_page(name, **query)
    assert not app.error and not re.search(r"\b(nan|inf)\b", text(app))


def test_a_control_mounted_afresh_shows_the_chosen_value():
    app = open_page(mhr="0.5", censoring="weibull")
    for mhr, censoring in (("0.5", "Weibull"), ("1", "Uniform")):
        slider, radio = app.select_slider[1].proto, app.radio[0].proto
        assert slider.options[int(slider.default[0])] == mhr
        assert radio.options[radio.default] == censoring
        next(button for button in app.button if button.label == "No effect").click().run()


def test_a_lagging_url_does_not_undo_a_move():
    app = open_page()
    stale = dict(app.query_params)
    app.select_slider[0].set_value(0.8).run()
    app.query_params.update(stale)
    assert "90% of" in text(finish(app.select_slider[0].set_value(0.9).run()))


def test_common_failures_are_warned_of():
    assert re.search(
        r"Fits failed .*IPTW \d+, .*PSM_PEW2", text(open_page(n="100", censoring_rate="0.95"))
    )


def test_theory_is_doubted_when_one_arm_has_few_events():
    assert not open_page("what_if").warning
    assert "too few events" in text(
        open_page("what_if", n="2000", treated_share="0.05", mhr="0.5", censoring_rate="0.85")
    )


def test_no_bias_is_claimed_without_an_effect():
    assert "biased estimate" in text(open_page())
    assert "biased estimate" not in text(open_page(mhr="1"))


def test_typed_values_reach_between_the_stops():
    app = open_page(n="300")
    app.toggle[0].set_value(True).run()
    assert "57.5% of 300" in text(finish(app.number_input[0].set_value(57.5).run()))
    assert app.toggle[0].set_value(False).run().select_slider[0].value == 0.575


def test_too_large_a_run_is_refused_with_its_command():
    shown = text(open_page(n="50000", replicates="5000"))
    assert "at most N × replicates = 20,000,000" in shown and "theory predicts" in shown
    assert "mhrdash simulate --setting observational --n 50000" in shown


def test_preset_and_replicates():
    app = open_page()
    next(button for button in app.button if button.label == "No effect").click()
    assert "ratio is 1 and" in text(finish(app))
    app.session_state["replicates"] = True
    assert len(finish(app).get("plotly_chart")) == 6


def test_what_if_answers_and_compares():
    app = open_page(
        "what_if",
        n="2000",
        censoring_rate="0.8",
        prognostic_strength="2",
        pin_a="censoring_rate:0.8",
    )
    assert "36.1% too high" in text(
        app
    ) and "STANDARDISED has the smallest predicted error" in text(app)
    next(button for button in app.button if "as B" in button.label).click()
    assert re.search(r"IPTW\+16\.7%[\d.]+%\+36\.1%", text(finish(app)))
    assert "false in your design" in text(
        open_page("what_if", censoring_rate="0.8", unmeasured="1")
    )


@pytest.mark.parametrize("number", range(1, 7))
def test_lesson_steps_at_the_ends_of_their_controls(number):
    app = open_page("learn", step=str(number))
    step = lesson.STEPS[number - 1]
    app.radio[0].set_value(step.options[step.correct - 1])
    assert "Not quite" in text(finish(app)) and app.get("plotly_chart")
    for slider in app.slider:
        for value in (slider.min, slider.max):
            app.slider[0].set_value(type(slider.value)(value))
            assert not finish(app).error


def test_cohort_details_open_on_request():
    app = open_page("cohort")
    assert len(app.get("plotly_chart")) == 2
    for name in ("check_details", "over_time", "glossary"):
        app.session_state[f"cohort-{name}"] = True
    assert len(finish(app).get("plotly_chart")) == 6 and not app.error


def test_uploads_can_be_turned_off(monkeypatch):
    assert "Your own file" in open_page("cohort").radio[0].options
    monkeypatch.setenv("MHRDASH_UPLOADS", "false")
    assert "Your own file" not in open_page("cohort").radio[0].options


def test_a_fault_of_ours_goes_to_the_log_alone(monkeypatch, caplog):
    def fail(*_):
        raise KeyError("private")

    monkeypatch.setattr("mhrdash.ui.cohort_input.preview", fail)
    assert "Something went wrong" in text(open_page("cohort"))
    assert "KeyError" in caplog.text and "private" not in caplog.text.replace(
        'KeyError("private")', ""
    )
