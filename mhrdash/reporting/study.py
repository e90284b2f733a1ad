"""What the Study page says of the stored grid. Every visitor gets the same, so it is made once."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import pandas as pd

from mhrdash.estimation.methods import METHODS
from mhrdash.reporting import codes, phrases
from mhrdash.reporting.charts import grid
from mhrdash.reporting.charts.theme import Chart
from mhrdash.results import precomputed
from mhrdash.results.published import COMPARED, comparison, comparison_as_the_authors_ran_it
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.scenario import PAPER_FIELDS

_PAPERS_SIZE, _PAPERS_CENSORING = 6000, "uniform"
_NUMBERS = {"counterfactual": (3, 4), "observational": (5, 6)}
_APPENDICES = {"counterfactual": "A", "observational": "B"}
_WHERE = (
    "With uniform censoring and N = 6,000, the counterfactual setting gives Figures 3 and 4, and "
    "the observational 5 and 6. The other sizes give the appendices."
)


class Part(NamedTuple):
    """The scenarios of one figure: every MHR and censoring rate."""

    setting: str
    n: int
    censoring: str

    @property
    def about(self) -> str:
        kind = phrases.censoring_kind(self.censoring)
        return f"{self.setting.capitalize()}, N = {self.n:,}, {kind} censoring"

    def title(self, methods: tuple[str, ...]) -> str:
        """Names the figure of these methods as the paper does, and then its scenario."""
        name = "Figures {} and {}, recomputed".format(*_NUMBERS[self.setting])
        if self.n != _PAPERS_SIZE:
            name = f"Appendix {_APPENDICES[self.setting]}, recomputed"
        if not self.is_in_paper(methods):
            name = "Not drawn in the paper"
        elif not set(methods) <= set(PAPER_METHODS):
            name += " and extended"
        return f"{name}: {self.about[0].lower()}{self.about[1:]}"

    def is_in_paper(self, methods: tuple[str, ...]) -> bool:
        return self.censoring == _PAPERS_CENSORING and not set(methods).isdisjoint(PAPER_METHODS)

    def rows(self, methods: tuple[str, ...]) -> pd.DataFrame:
        rows = precomputed.summaries()
        is_own = rows[list(self._fields)].eq(self).all(axis=1)
        return rows[is_own & rows.method.isin(methods)]


def figure_rows(part: Part, methods: tuple[str, ...]) -> pd.DataFrame:
    """Returns the rows that the figure draws, which leaves out the uncensored scenarios."""
    rows = part.rows(methods)
    return rows[rows.censoring_rate > 0]


def _whose(part: Part, methods: tuple[str, ...]) -> str:
    if not part.is_in_paper(methods):
        drawn = "other methods" if part.censoring == _PAPERS_CENSORING else "uniform censoring"
        return f"Relative bias in Barros and Häggström's design. They draw only {drawn}."
    if part.n != _PAPERS_SIZE:
        return f"Relative bias, as in Barros and Häggström's Appendix {_APPENDICES[part.setting]}."
    return (
        "Relative bias, as in Barros and Häggström's Figure {} (10% to 50% censored) and Figure {} "
        "(60% to 90%)."
    ).format(*_NUMBERS[part.setting])


@lru_cache(maxsize=64)
def bias_figure(part: Part, methods: tuple[str, ...]) -> Chart:
    chart = grid.bias_panels(part.title(methods), figure_rows(part, methods))
    note = f"{_whose(part, methods)} {chart.note} {codes.glossary(methods)}"
    return replace(chart, note=note, scenario=part.about)


@lru_cache(maxsize=64)
def finding(part: Part, methods: tuple[str, ...]) -> str:
    """Says what the figure shows of its first method, in the markup of `markup.py`."""
    rows, method = part.rows(methods), methods[0]
    mhr, most = rows.mhr.max(), rows.censoring_rate.max()
    at = rows[rows.mhr == mhr].set_index(["method", "censoring_rate"]).to_dict("index")
    half, heavy = at[method, 0.5], at[method, most]
    first, second = map(phrases.simulated_bias, (half, heavy))
    said = (
        f"For a true marginal hazard ratio of {mhr:g}, {phrases.named(method)} is **{first}** with "
        f"half censored, and {'also' if first == second else f'**{second}**'} with {most:.0%}."
    )
    if 2 * half["bias_mcse"] < half["bias"] < heavy["bias"] - 2 * heavy["bias_mcse"]:
        said = f"The more people are censored, the more an effect is exaggerated. {said}"
    if weighted := at.get((f"{method}_PEW2", most)):
        said += f" Estimated event weights leave it {phrases.simulated_bias(weighted)} there."
    return said


@cache
def source() -> str:
    rows = precomputed.summaries()
    count = len(rows[rows.censoring_rate > 0].groupby(list(PAPER_FIELDS)))
    return (
        f"Precomputed: the paper's {count} scenarios and their uncensored versions, with "
        f"{precomputed.replicate_count():,} replicates each. {_WHERE}"
    )


@cache
def agreement() -> str:
    both = comparison()
    agreeing = both.groupby("measure").agrees.sum()
    return (
        f"Of the {len(both) // len(COMPARED)} rows in the paper's tables, ours agree on "
        f"**{agreeing['rel_bias']}** relative biases, **{agreeing['sd']}** standard deviations "
        f"(SD) and **{agreeing['coverage']}** coverages."
    )


@cache
def why_some_differ() -> str:
    rerun = comparison_as_the_authors_ran_it()
    left, closer = rerun[~rerun.agrees], rerun.groupby("measure").agrees.sum()
    is_matching = left.method.map(lambda name: METHODS[name].estimator.weights.matched)
    matched = is_matching & (left.setting == "counterfactual")
    return (
        f"Two values agree if they differ by less than 0.005, for rounding, plus 4.2 of our Monte "
        f"Carlo errors. That allows for chance in both studies.\n\n"
        f"The table lists the {(~comparison().agrees).sum()} values that disagree. **The authors' "
        f"own code explains most of them.** It tunes the treatment's effect to each simulated "
        f"sample, which removes some chance, and it clusters matching's variance by matched set. "
        f"We follow the paper's text, which has neither. When we do both, {closer['rel_bias']} "
        f"relative biases, {closer['sd']} SDs and {closer['coverage']} coverages agree. Of the "
        f"{len(left)} values left, {matched.sum()} are matching's in the counterfactual setting, "
        f"where their matched sets are arbitrary."
    )
