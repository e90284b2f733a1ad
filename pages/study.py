"""Study: the whole grid, and how it compares with the paper."""

import streamlit as st

from mhrdash.reporting import phrases
from mhrdash.reporting.charts import grid
from mhrdash.reporting.tables import comparison_table
from mhrdash.results import precomputed
from mhrdash.results.published import COMPARED, comparison, comparison_as_the_authors_ran_it
from mhrdash.simulation.scenario import PAPER_FIELDS
from mhrdash.ui import controls, downloads, shell, show, takeaway, widget_state
from mhrdash.ui.widget_state import one_of

shell.enter()
st.title("The whole study", anchor=False)
with st.container():
    chosen = controls.grid_sidebar()
methods = tuple(name for name in controls.chosen_methods() if name in precomputed.stored_methods())
if missing := [name for name in controls.chosen_methods() if name not in methods]:
    st.info(f"The stored study does not include {phrases.listed(missing)}.")
methods = methods or ("IPTW",)
everything, replicates = precomputed.summaries(), precomputed.replicate_count()
censored = everything[everything.censoring_rate > 0]
st.markdown(
    f"**Precomputed**: the paper's {len(censored.groupby(list(PAPER_FIELDS)))} scenarios and their "
    f"uncensored versions, with {replicates:,} replicates each."
)
show.note(
    f"MHR: marginal hazard ratio. IPTW: inverse probability of treatment weighting. "
    f"{phrases.glossary(methods)}"
)
downloads.csv_button("All results as CSV", "mhrdash results", lambda: everything)

sized = everything[(everything.n == chosen["n"]) & everything.method.isin(methods)]
rows = sized[(sized.setting == chosen["setting"]) & (sized.censoring == chosen["censoring"])]
about = f"{chosen['setting'].capitalize()}, N = {chosen['n']:,}, {chosen['censoring']} censoring"
show.chart(grid.bias_panels(rows), about)

with st.container(horizontal=True, gap="large"):
    measure = controls.measure("Measure", ("rel_bias", "coverage"))
    method = one_of(st.selectbox, "Method in the heat map", methods, methods[0], "heat", width=220)
show.chart(grid.heat_map(rows[rows.method == method], measure), about)
show.chart(grid.nested_loop(sized, measure))

st.header("Beside the paper's tables", anchor=False)
both = comparison()
agreeing = both.groupby("measure").agrees.sum()
st.markdown(
    f"Of the {len(both) // len(COMPARED)} printed rows, ours agree on **{agreeing['rel_bias']}** "
    f"relative biases, **{agreeing['sd']}** standard deviations (SD) and "
    f"**{agreeing['coverage']}** coverages. Two values agree if they differ by less than 0.005, "
    f"for rounding, plus 4.2 of our Monte Carlo errors. That allows for chance in both studies."
)
compared = controls.measure("Compare", COMPARED)
own = both[both.measure == compared]
show.chart(grid.agreement_chart(own, replicates))
misses = both[~both.agrees]
rerun = comparison_as_the_authors_ran_it()
left, closer = rerun[~rerun.agrees], rerun.groupby("measure").agrees.sum()
matched = left.method.str.startswith("PSM") & (left.setting == "counterfactual")
st.markdown(
    f"The table lists the {len(misses)} values that disagree. **The authors' own code explains "
    f"most of them.** It tunes the treatment's effect to each simulated sample, which removes some "
    f"chance, and it clusters matching's variance by matched set. We follow the paper's text, "
    f"which has neither. When we do both, {closer['rel_bias']} relative biases, {closer['sd']} SDs "
    f"and {closer['coverage']} coverages agree. Of the {len(left)} values left, "
    f"{matched.sum()} are matching's in "
    f"the counterfactual setting, where their matched sets are arbitrary."
)
every_row = widget_state.toggle("List every row of the measure above instead", "every-row")
show.table(comparison_table(own if every_row else misses, both))
with st.expander("Reproduce these results"):
    takeaway.lines(command=f"mhrdash results --format csv\n{precomputed.manifest()['command']}")
