"""Pages run without a browser."""

import ast
import io
import math
import re
from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest

from mhrdash import Scenario, predict
from mhrdash.reporting import study
from mhrdash.reporting.charts.replicates import distribution_chart, interval_chart
from mhrdash.reporting.cohort.sections import DETAILS
from mhrdash.reporting.panel import parts
from mhrdash.reporting.panel.running import paper_figures
from mhrdash.simulation.replicates import intervals
from mhrdash.theory.running import running_limits
from mhrdash.ui.navigation import PAGES, page_path
from mhrdash.ui.session.choices import completed
from tests.ui.driver import charts, finish, open_page, panel, shown_in, text, unlabelled_keys

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("jobs")]


@pytest.mark.parametrize("name", PAGES)
def test_page_draws_valid_charts(name):
    app = open_page(name, methods="all")
    assert charts(app) and not app.error
    assert text(app).lower().count("beyond the paper") <= 1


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
    assert panel(app)[0]["html"].count('type="range"') >= 2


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
    app = open_page(name, sample="1", **query)
    assert not app.error and not re.search(r"\b(nan|inf)\b", text(app))


def test_a_control_mounted_afresh_shows_the_chosen_value():
    app = open_page(mhr="0.5", censoring="weibull")
    for mhr, censoring in ((0.5, "Weibull"), (1, "Uniform")):
        radio = app.radio[0].proto
        assert panel(app)[1]["chosen"]["mhr"] == mhr
        assert radio.options[radio.default] == censoring
        next(button for button in app.button if button.label == "No effect").click().run()


@pytest.mark.parametrize("against", ["mhr", "n"])
@pytest.mark.parametrize("query", [{}, {"mhr": "1.1", "waning": "true", "n": "333"}])
def test_explore_plots_against_each_slider(against, query):
    app = open_page(against=against, highlight="PSM", methods="IPTW,PSM", replicates="20", **query)
    assert "matching (PSM) reports" in text(app)
    scenario = Scenario(**query)
    bias = next(trace for trace in charts(app)[0]["data"] if trace["name"] == "PSM")
    for x, y in list(zip(bias["x"], bias["y"], strict=True))[::5]:
        expected = predict(replace(scenario, **{against: x}), methods="PSM").rel_bias[0]
        assert y == pytest.approx(expected, abs=1e-6)


def test_running_hr_leads_with_theory_and_draws_samples_on_request(run):
    app = open_page("running_hr", n="1000")
    assert "reports 2.54 if follow-up stops early, and 2.26 if it runs to the end" in text(app)
    assert len(charts(app)) == 1
    for seed in (1, 2):
        finish(app.button(key="draw").click().run())
        assert app.query_params["sample"] == str(seed)
        printed = run(
            finish(app, "reproduce").code[1].value.removeprefix("mhrdash ") + " --format csv"
        )[1]
        iptw = pd.read_csv(io.StringIO(printed)).query("method == 'IPTW'").set_index("percent")
        drawn = next(trace for trace in charts(app)[1]["data"] if trace["name"] == "IPTW")
        assert drawn["y"] == pytest.approx(list(iptw.hr[drawn["x"]]), rel=1e-4)  # five digits
        assert len(drawn["y"]) > 50


@pytest.mark.parametrize(
    "query", [{"setting": "counterfactual"}, {"mhr": "1.63", "waning": "true"}]
)
def test_running_hr_draws_what_the_theory_gives(query):
    """From the stored curves, and from those computed for a design of one's own."""
    app = open_page("running_hr", **query)
    _, *drawn = charts(finish(app.toggle[0].set_value(True).run()))[0]["data"]
    assert len(drawn) >= 4
    for trace in drawn:
        method = re.search(r"\((\w+)\)", trace["name"])[1]
        limits = running_limits(Scenario(**query), (method,), map(int, trace["x"]))
        assert trace["y"] == pytest.approx(list(limits.limit_hr), abs=1e-4)


def test_no_curve_or_point_leaves_the_bias_axis_and_it_has_little_to_spare():
    view, answer = panel(open_page())
    for mhr in view["stops"]["mhr"]:
        figure = shown_in(view, answer["chosen"] | {"mhr": mhr})[1][0]
        y = [y for trace in figure["data"] if trace["mode"] != "text" for y in trace["y"]]
        low, high = figure["layout"]["yaxis"]["range"]
        assert low < min(y) and max(y) < high
        assert high - low < 2 * (max(y) - min(y)) + 0.05


def test_a_study_without_events_is_not_drawn():
    app = open_page("running_hr", n="100", censoring_rate="0.99", sample="1")
    assert "too few events to fit IPTW" in text(app) and len(charts(app)) == 1


def test_refining_keeps_the_stored_result_until_it_is_overtaken(jobs):
    jobs.close()  # so the run never gets anywhere
    app = open_page(n="2000")
    app.session_state["choices"]["replicates"] = 5000
    assert "1,000 replicates, ± one" in text(app.run()) and "reports 2.27 on average" in text(app)
    assert panel(app)[1]["poll"]


def test_a_lagging_url_does_not_undo_a_move():
    app = open_page("running_hr")
    stale = dict(app.query_params)
    app.radio[0].set_value("weibull").run()
    app.query_params.update(stale)
    assert app.radio[1].set_value("counterfactual").run().query_params["censoring"] == "weibull"


def test_common_failures_are_warned_of():
    assert re.search(
        r"Fits failed .*IPTW \d+, .*PSM_PEW2", text(open_page(n="100", censoring_rate="0.95"))
    )


def test_theory_is_doubted_when_one_arm_has_few_events():
    assert "few events" not in text(open_page("what_if", n="6000"))
    assert "Too few events" in text(
        open_page("what_if", n="2000", treated_share="0.05", mhr="0.5", censoring_rate="0.85")
    )


def test_no_bias_is_claimed_without_an_effect():
    assert "biased estimate" in text(open_page(against="n"))
    assert "biased estimate" not in text(open_page(against="n", mhr="1"))


def test_typed_values_reach_between_the_stops():
    app = open_page(n="300")
    app.toggle[0].set_value(True).run()
    assert "57.5% of 300" in text(finish(app.text_input[0].set_value("57,5").run()))
    assert "57.5%" in panel(app)[0]["sliders"]["censoring_rate"]["words"]


def test_too_large_a_run_is_refused_with_its_command():
    shown = text(open_page(n="50000", replicates="5000"))
    assert "at most N × replicates = 20,000,000" in shown and "theory predicts" in shown
    assert "mhrdash simulate --setting observational --n 50000" in shown


def test_preset_and_replicates():
    app = open_page()
    next(button for button in app.button if button.label == "No effect").click()
    assert "ratio is 1 and" in text(finish(app))
    next(button for button in app.button if button.label == "Where PEW gives up").click()
    assert "(IPTW_PEW1) reports 2.33" in text(finish(app))
    app.session_state["choices"]["n"] = 300
    assert len(charts(finish(app, "replicates"))) == 4


def test_a_design_gets_its_ratio_and_coverage_and_is_sent_to_the_planner_for_its_size():
    scenario = Scenario(n=1000, mhr=0.8, censoring_rate=0.75)
    app = open_page("what_if", n="1000", mhr="0.8", censoring_rate="0.75", years="4.5")
    found, said = predict(scenario, methods="IPTW").iloc[0], text(app)
    assert f"about {found.limit_hr:.2f}, which is right for its own period" in said
    assert f"would give 0.80, and {found.coverage:.0%} of" in said
    assert "power" not in said and "protocol" not in said
    next(button for button in app.button if "planner" in button.label).click()
    assert "An example: you need" in text(finish(app)) and "mhr" not in app.query_params


@pytest.mark.parametrize(
    ("query", "present", "absent"),
    [
        ({"dropout_by_risk": "1.5"}, "can be biased even for its own period", "is right for"),
        ({"censoring_rate": "0"}, "for life would give the same", "biased"),
        ({"way": "plan"}, "for life would give 2.00", "you need"),
    ],
)
def test_a_design_claims_no_more_than_it_allows(query, present, absent):
    said = text(open_page("what_if", **query))
    assert present in said and absent not in said


def test_study_opens_with_one_figure_and_has_the_rest_on_request():
    app = open_page("study")
    assert "22.9% too high" in text(app) and "Figures 5 and 6, recomputed" in text(app)
    assert len(charts(app)) == 1 and "Printed values" not in text(app)
    assert len(charts(finish(app, "study-all", "study-differences"))) == 4
    assert "Printed values" in text(app)


@pytest.mark.parametrize(
    ("part", "title"),
    [
        (
            ("counterfactual", 6000, "uniform"),
            "Figures 3 and 4, recomputed: counterfactual, N = 6,0",
        ),
        (("observational", 6000, "uniform"), "Figures 5 and 6, recomputed: observational, N = 6,0"),
        (("counterfactual", 10_000, "uniform"), "Appendix A, recomputed: counterfactual, N = 10,0"),
        (("observational", 2000, "uniform"), "Appendix B, recomputed: observational, N = 2,0"),
        (("observational", 6000, "weibull"), "Not drawn in the paper: observational, N = 6,0"),
    ],
)
def test_study_names_its_figure_and_offers_the_numbers_that_it_draws(part, title):
    part, methods = study.Part(*part), ("IPTW", "PSM")
    chart, rows = study.bias_figure(part, methods), study.figure_rows(part, methods)
    assert chart.title.startswith(title) and len(rows) == 9 * 5 * len(methods)
    assert sorted(y for one in chart.figure["data"] for y in one["y"]) == sorted(rows.rel_bias)


@pytest.mark.parametrize(
    ("methods", "title", "spoken_of"),
    [
        (("STANDARDISED",), "Not drawn in the paper:", "(STANDARDISED)"),
        (("PSM", "IPTW_IPCW"), "Figures 5 and 6, recomputed and extended:", "(PSM)"),
    ],
)
def test_study_speaks_only_of_what_it_draws(methods, title, spoken_of):
    part = study.Part("observational", 6000, "uniform")
    said = study.finding(part, methods)
    assert study.bias_figure(part, methods).title.startswith(title)
    assert spoken_of in said and "IPTW" not in said and "event weights" not in said
    assert ("exaggerated" in said) == ("PSM" in methods)


def test_charts_of_replicates_count_the_fits_that_they_leave_out():
    lost = (math.nan, math.nan)
    estimates = np.array([(0.1, 0.2), lost, (0.3, 0.2), (0.2, 0.2), lost, lost])
    assert "failed in 3 more" in distribution_chart("IPTW", intervals(estimates, 1)).note
    first_two = interval_chart("IPTW", intervals(estimates, 1, 2), zipped=True).note
    assert "2 of 2 replicates" in first_two and "failed in 1 more" in first_two
    assert "failed" not in distribution_chart("IPTW", intervals(estimates[2:4], 1)).note


def test_a_chart_cannot_be_shown_without_a_scenario():
    with pytest.raises(ValueError, match="no scenario"):
        parts.content("any", replace(paper_figures()[0], scenario=""))


def test_the_papers_running_figures_can_be_read_alone():
    for number, chart in enumerate(paper_figures(), 1):
        assert "running hazard ratio" in chart.title
        assert f"Barros and Häggström's Figure {number}" in chart.note
        names = {one["name"] for one in chart.figure["data"]}
        assert "Treatment alone" in names and not names & {"UNADJUSTED", "CONDITIONAL", "IPTW"}


@pytest.mark.parametrize(("n", "mhr", "has_points"), [(1_000_000, 4, False), (6000, 2, True)])
def test_explore_speaks_of_points_only_where_it_draws_some(n, mhr, has_points):
    view, answer = panel(open_page(n=str(n), mhr=str(mhr)))
    for answered in (None, answer["content"]):  # in the exported file, and on a server
        slots, (figure, _) = shown_in(view, answer["chosen"], answered)
        is_drawn = any(one["mode"] == "markers" for one in figure["data"])
        assert ("Points:" in slots["caption"]) == is_drawn == has_points


@pytest.mark.parametrize("way", ["result", "sample_size", "bias"])
def test_no_legend_key_of_what_if_lacks_its_label(way):
    figures = charts(open_page("what_if", way=way))
    assert figures and not any(map(unlabelled_keys, figures))


def test_no_legend_key_of_a_cohort_lacks_its_label():
    app = open_page("cohort")
    at_first = len(charts(app))
    figures = charts(finish(app, *(f"cohort-{name}" for name in DETAILS)))
    assert len(figures) > at_first and not any(map(unlabelled_keys, figures))


def test_the_papers_running_panels_for_one_mhr_share_their_axis():
    _, first, second = charts(finish(open_page("running_hr"), "paper-figures"))
    for figure in (first, second):
        layout = figure["layout"]
        titles = [one["text"].partition(",")[0] for one in layout["annotations"][:4]]
        ranges = [tuple(layout[f"yaxis{one}"]["range"]) for one in ("", 2, 3, 4)]
        assert len(set(zip(titles, ranges, strict=True))) == len(set(ranges)) == 2


def test_what_if_compares_two_designs():
    design = {"n": "2000", "censoring_rate": "0.8", "prognostic_strength": "2"}
    app = open_page("what_if", **design, pin_a="censoring_rate:0.8")
    assert "2× (C-index 0.78)" in panel(app)[0]["sliders"]["prognostic_strength"]["words"]
    next(button for button in app.button if "as B" in button.label).click()
    assert re.search(r"Design A\D+\+16\.7%[\d.]+%100%.+Design B\D+\+36\.1%", text(finish(app)))


def test_what_if_details_on_request():
    app = open_page("what_if", n="1000", unmeasured="1", dropout_by_risk="1.5", replicates="20")
    shown = text(finish(app, "instead", "every-method", "reproduce"))
    assert not app.error and "unmeasured risk drives dropout" in shown
    assert "--estimand horizon_hr" in shown and "Risk difference, doubly robust" in shown
    assert "--dropout-by-risk 1.5" in shown and re.search(r"Effects up to [\d.]+ years", shown)
    assert "treated drop out 3× as fast" in text(finish(open_page("methods"), "breaks"))
    app = finish(open_page("what_if", censoring_rate="0.8", unmeasured="1"), "every-method")
    assert re.search(
        "standardisation.* has the smallest predicted error.*false in your design", text(app)
    )


@pytest.mark.parametrize(
    ("query", "said"),
    [
        (
            {"hr": "0.7", "ci": "0.6,0.82", "c_index": "0.5"},
            "**0.70** (your CI becomes 0.60 to 0.82)",
        ),
        (
            {"people": "1000000", "events": "5"},
            "example: with 99.0% censored and a C-index of 0.7,",
        ),
        ({"hr": "0.05"}, "No marginal hazard ratio from 0.25 to 4"),
        ({"hr": "0.4", "ci": "0.1,0.9"}, "is left empty"),
        ({"hr": "0.7", "ci": "0.6 to 0.82"}, "leaves out the chance in the events still to come"),
    ],
)
def test_the_marginal_ratio_that_a_result_implies(query, said):
    app = open_page("what_if", way="result", **query)
    assert said in text(finish(app, "implied"))


@pytest.mark.parametrize("query", [{"people": "10", "events": "50"}, {"ci": "1"}, {"hr": "x"}])
def test_nothing_below_a_forecast_answers_while_a_box_is_wrong(query):
    assert not open_page("what_if", way="result", **query).expander


def test_a_typed_value_that_cannot_be_used_replaces_the_answer_until_it_is_mended():
    app = open_page()
    app.toggle[0].set_value(True).run()
    said = text(finish(app.text_input[2].set_value("50").run()))
    assert "“Study size (N)” must be a whole number from 100" in said and "reports" not in said
    assert app.text_input[2].value == "50" and not charts(app)
    assert "of 2,000 follow-up" in text(finish(app.text_input[2].set_value("2,000").run()))


def test_running_hrs_link_holds_the_event_weights():
    app = finish(open_page("running_hr").toggle[0].set_value(True).run())
    assert "IPTW_PEW1" in text(open_page("running_hr", **app.query_params))


@pytest.mark.parametrize(
    ("query", "notice"),
    [
        ({"n": "3000"}, "does not have “Study size (N): 3,000”, so this page shows 6,000"),
        ({"censoring": "administrative"}, "so this page shows Uniform"),
        ({"waning": "true"}, "leaves out an effect that stops"),
    ],
)
def test_study_says_what_it_cannot_show_of_a_link(query, notice):
    app = open_page("study", **query)
    assert notice in text(app)
    (button,) = app.button
    assert notice not in text(finish(button.click().run())) and not app.button


def test_dropout_is_set_aside_in_words_under_administrative_censoring():
    assert "set aside" in text(open_page(censoring="administrative", dropout_by_arm="2", n="300"))


def test_cohort_details_open_on_request():
    app = open_page("cohort")
    assert len(app.get("plotly_chart")) == 2
    opened = (f"cohort-{name}" for name in ("check_details", "over_time", "whole"))
    assert len(finish(app, *opened).get("plotly_chart")) == 7 and not app.error


def test_uploads_can_be_turned_off(monkeypatch):
    assert "Your own file" in open_page("cohort").radio[0].options
    monkeypatch.setenv("MHRDASH_UPLOADS", "false")
    assert "Your own file" not in open_page("cohort").radio[0].options


def test_a_fault_of_ours_goes_to_the_log_alone(monkeypatch, caplog):
    def fail(*_):
        raise KeyError("private")

    monkeypatch.setattr("mhrdash.ui.cohort.source.preview", fail)
    assert "Something went wrong" in text(open_page("cohort"))
    assert "KeyError" in caplog.text and "private" not in caplog.text.replace(
        'KeyError("private")', ""
    )


@pytest.mark.parametrize("name", PAGES)
def test_every_page_enters_the_shell_before_it_draws(name):
    body = ast.parse(page_path(name).read_text()).body
    run = (one for one in body if not isinstance(one, ast.FunctionDef))
    calls = [node for one in run for node in ast.walk(one) if isinstance(node, ast.Call)]
    assert ast.unparse(calls[0]) == "shell.enter()"


@pytest.mark.parametrize(
    ("link", "added"),
    [
        ({"way": "result", "hr": "0.8"}, {"c_index": "0.7"}),
        ({"way": "result"}, {}),
        ({"hr": "0.8", "events": "600"}, {"way": "result"}),  # as the exported file writes it
        ({"way": "sample_size", "hr": "0.8"}, {}),
        ({"hr": "0.8", "accrual": "2"}, {"way": "sample_size"}),
        ({"way": "plan", "mhr": "2"}, {"way": "bias"}),
        ({"mhr": "2"}, {"way": "bias"}),
    ],
)
def test_what_a_link_leaves_unsaid(link, added):
    assert completed(link) == link | added


@pytest.mark.parametrize(
    ("link", "kept", "named"),
    [
        ("hr=0.7&control_risk=0.2&by=3&time_unit=weeks", "hr=0.7&control_risk=0.2&by=3", "weeks"),
        ("way=sample_size&hr=0.7&design=x&chart=y", "hr=0.7&design=trial", "chart must be"),
        ("hr=0.72&people=5000&events=600", "way=result&hr=0.72&people=5000&events=600", ""),
        ("hr=0.72&ci=0.6,0.9&c_index=0.6", "way=result&hr=0.72&ci=0.6,0.9&c_index=0.6", ""),
        ("hr=0.72&power=0.9", "way=sample_size&hr=0.72&power=0.9", ""),
        ("mhr=2&hr=0.72&events=600", "mhr=2", "hr, events cannot be used"),
    ],
)
def test_a_link_keeps_all_that_is_good_and_names_the_rest(link, kept, named):
    app = open_page("what_if", **dict(parse_qsl(link))).run()
    assert dict(parse_qsl(kept)).items() <= app.query_params.items()
    said = " ".join(one.value for one in app.error).replace("\\", "")
    assert named in said and bool(said) == bool(named)


def test_the_example_says_the_same_whether_or_not_its_form_is_drawn():
    drawn, spared = open_page("cohort"), open_page("cohort")
    assert drawn.selectbox and not spared.selectbox
    said = [[one.proto.body for one in app.get("html")] for app in (drawn, spared)]
    assert {one for one in said[0] if re.search("mhr-(verdict|paper)", one)} <= set(said[1])
