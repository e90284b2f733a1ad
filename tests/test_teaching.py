"""The problem set's answers are what the public calls give for its links."""

import re
import warnings
from functools import cache
from html import unescape
from urllib.parse import parse_qsl, urlsplit

import pytest

import mhrdash
from mhrdash import InputError, Scenario
from mhrdash.cohort.examples import EXAMPLES
from mhrdash.reporting.markup import as_html
from mhrdash.reporting.pages import PAGES
from mhrdash.reporting.teaching import sheets
from mhrdash.reporting.teaching.problems import problems
from mhrdash.reporting.teaching.sheets import Site

pytestmark = pytest.mark.slow

SERVER, FILE = Site("https://example.org/stats", False), Site("lesson.html", True)
all_problems = cache(problems)


def problem(number):
    return all_problems()[number - 1]


def figures(part):
    return re.findall(r"\*\*(.+?)\*\*", part.answer)


def queries(number):
    links = (link for part in problem(number).parts for link in part.links)
    return [dict(parse_qsl(urlsplit(link.path).query)) for link in links]


def answers(number):
    return [figures(part) for part in problem(number).parts]


def simulated(query, method="IPTW"):
    (row,) = mhrdash.simulate(Scenario(**query), methods=method).itertuples()
    return row


def forecast(query, events):
    given = {name: query[name] for name in ("hr", "ci", "people", "events", "c_index")}
    (row,) = mhrdash.forecast(**given, later_events=events).itertuples()
    return row


def two_decimals(*values):
    return [f"{value:.2f}" for value in values]


def test_a_perfect_trial():
    small, large, useless = rows = [simulated(query) for query in queries(1)]
    first, second, third = two_decimals(*(row.mhr + row.bias for row in rows))
    coverages = [f"{row.coverage:.0%}" for row in (small, large)]
    assert answers(1) == [[first], [second, *coverages], [third]]
    assert small.bias < -3 * small.bias_mcse and first == second and large.coverage < small.coverage
    assert third == "1.00" and useless.mhr == 1


def test_event_weights():
    biases = [
        [simulated(query, method).rel_bias for method in ("IPTW", "IPTW_PEW2")]
        for query in queries(2)
    ]
    shown = [f"{one:+.1%}".replace("-", "−") for pair in biases for one in pair]
    assert answers(2) == [shown, []]
    light, middle, heavy = (weighted / plain for plain, weighted in biases)  # the share left
    assert -0.5 < light < 0 < middle < 0.5 < heavy < 1


def test_a_published_ratio():
    (query,) = queries(3)
    hr, people, events = float(query["hr"]), int(query["people"]), int(query["events"])
    twice, everyone = forecast(query, 2 * events), forecast(query, people)
    assert answers(3) == [
        [f"{(people - events) / people:.0%}"],
        *(two_decimals(row.hr, row.low, row.high) for row in (twice, everyone)),
    ]
    assert 0 < twice.hr - hr < (twice.high - twice.low) / 10 and not everyone.tested
    assert 1 - hr == pytest.approx(1 / 3, abs=0.02)  # as the leaflet says


def test_two_reports():
    real, supposed = queries(4)
    row = forecast(real, real["later_count"])
    assert answers(4) == [two_decimals(row.hr, row.low, row.high), []]
    assert row.low < float(real["later_hr"]) < row.high < float(supposed["later_hr"])
    assert float(real["hr"]) < float(real["later_hr"]) < 1


def test_a_studys_size():
    (query,) = queries(5)
    given = {name: float(text) for name, text in query.items() if name != "way"}
    events, people = re.search(r"(\d+) events in ([\d,]+) people", problem(5).setup).groups()
    earlier = {"earlier_people": int(people.replace(",", "")), "earlier_events": int(events)}
    (usual,), (carried,) = (
        mhrdash.plan(**given, **more).table.itertuples() for more in ({}, earlier)
    )
    power = mhrdash.plan(**given, **earlier, people=usual.people).table.power[0]
    shares = usual.events / usual.people, earlier["earlier_events"] / earlier["earlier_people"]
    assert answers(5) == [
        [f"{usual.people:,}", f"{usual.events:.0f}", *(f"{share:.0%}" for share in shares)],
        [f"{carried.hr:.3f}", f"{carried.people:,}", f"{int(100 * power)}%"],
    ]
    assert carried.people > usual.people


def test_what_to_report():
    frame, expected, ratios = EXAMPLES["A real example"].load(), [], []
    roles = {"time": "days", "event": "relapsed or died", "treatment": "hormonal therapy"}
    covariates = [name for name in frame if name not in roles.values()]
    for text in (problem(6).setup, problem(6).parts[1].question):
        horizon = int(re.search(r"(\d+) days", text)[1])
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            found = mhrdash.report(
                frame, **roles, covariates=covariates, terms="splines", horizon=horizon
            )
        effects = found.effects.query("method == 'DOUBLY_ROBUST'").set_index("estimand")
        ratios.append(ratio := effects.loc["horizon_hr"])
        control, treated = found.curves.query("time == @horizon").groupby("arm").risk.last()
        assert treated - control == pytest.approx(effects.estimate["risk_difference"], abs=5e-4)
        assert found.verdict == "report"
        risks = [f"{treated:.1%}", f"{control:.1%}"]
        expected.append(risks + two_decimals(ratio.estimate, ratio.ci_low, ratio.ci_high))
    assert answers(6) == [*expected, []]
    late, early = ratios
    assert late.ci_high < 1 < early.ci_high and late.estimate < early.estimate


def test_an_answer_has_no_figure_that_the_tests_above_miss():
    for one in all_problems():
        asked = " ".join([one.setup, *(part.question for part in one.parts), "1 95%"])
        told = " ".join([*(part.answer for part in one.parts), one.mistakes, one.point])
        unchecked, given = (
            set(re.findall(r"\d+(?:[.,]\d+)*%?", re.sub(r"\*\*.+?\*\*", "", text)))
            for text in (told, asked)
        )
        assert unchecked <= given, one.title


@pytest.mark.parametrize("site", [SERVER, FILE])
def test_only_the_lecturer_gets_the_answers(site):
    students, lecturer = (
        write(all_problems(), site) for write in (sheets.for_students, sheets.for_the_lecturer)
    )
    for one in all_problems():
        assert all(as_html(part.question) in students for part in one.parts)
        for told in (*(part.answer for part in one.parts), one.mistakes):
            assert as_html(told) in lecturer and as_html(told) not in students
    assert "<strong>" not in students and "A plan for 45 minutes" in lecturer
    assert students.count("needs a server") == sum(one.needs_server for one in all_problems()) == 2


def links_in(sheet):
    return [unescape(link) for link in re.findall(r'<a href="(.+?)"', sheet)]


def test_the_links_fit_the_server_or_the_file():
    served, filed = (links_in(sheets.for_students(all_problems(), one)) for one in (SERVER, FILE))
    paths = [link.removeprefix(SERVER.address) for link in served]
    assert all(path.startswith("/") for path in paths) and "/cohort" in paths
    held = [path for path in paths if path != "/cohort" and "sample_size" not in path]
    assert filed == [f"lesson.html#{path}" for path in held]


@pytest.mark.parametrize(
    ("typed", "is_file", "address"),
    [
        (" http://10.0.0.5:8501/ ", False, "http://10.0.0.5:8501"),
        ("https://example.org/stats/learn?step=3", False, "https://example.org/stats"),
        ("https://example.org/get?id=7#/learn", True, "https://example.org/get?id=7"),
        ("week 3.html", True, "week 3.html"),
        ("lesson (1).html", True, "lesson (1).html"),
        ("http://study", False, "http://study"),
        *((f"http://lab/study/{page}?hr=0.7", False, "http://lab/study") for page in PAGES),
    ],
)
def test_an_address_may_be_pasted_from_the_browser(typed, is_file, address):
    assert Site.checked(typed, is_file).address == address


@pytest.mark.parametrize("is_file", [False, True])
@pytest.mark.parametrize("typed", ["", "example.org", "javascript:alert(1)//.html", "http://a b"])
def test_an_address_that_no_link_could_follow_is_refused(typed, is_file):
    with pytest.raises(InputError, match="must start with"):
        Site.checked(typed, is_file)


@pytest.mark.parametrize(
    ("typed", "is_file"), [("http://lab/what_if?hr=0.7", True), ("http://lab/lesson.html", False)]
)
def test_a_page_is_not_taken_for_the_file_nor_the_file_for_a_server(typed, is_file):
    with pytest.raises(InputError, match="own address"):
        Site.checked(typed, is_file)


def test_a_server_under_a_pages_name_keeps_it():
    assert Site.checked("http://lab/study/", False, "http://lab/study").address.endswith("/study")


def test_a_files_name_is_not_read_as_an_address():
    sheet = sheets.for_students(all_problems(), Site.checked("100% (1).html", True))
    assert links_in(sheet)[0] == "100%25%20%281%29.html#/learn"


def test_an_address_stays_text():
    site = Site.checked('https://example.org/"><b>', False)
    assert "<b>" not in sheets.for_the_lecturer(all_problems(), site)
