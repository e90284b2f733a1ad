"""What was analysed, as tables and as a few lines."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mhrdash.cohort.estimates import descriptive, survival_curves
from mhrdash.cohort.files.layout import cell_text
from mhrdash.cohort.files.text import quote, quote_all
from mhrdash.cohort.findings import Findings
from mhrdash.estimation.estimate import Measure
from mhrdash.estimation.kaplan_meier import follow_up_quartiles
from mhrdash.estimation.sample import CENSORED, COMPETING, EVENT
from mhrdash.reporting import phrases
from mhrdash.reporting.cohort.words import (
    arm_names,
    as_coded,
    at_time,
    effect_name,
    figure,
    median_follow_up,
    people_or_rows,
    population,
)
from mhrdash.reporting.tables import Table

_MOST_SHOWN = 8  # covariates, in a few lines


def _number(value: float) -> str:
    """Writes a covariate's value, which may be a year."""
    return phrases.number(value, is_grouped=abs(value) >= 10_000)


def flow_table(findings: Findings) -> Table:
    cohort = findings.analysis.cohort
    rows = [
        ["In the file", f"{cohort.flow.rows:,}"],
        *([f"Left out, {one.reason}", f"{one.rows:,}"] for one in cohort.flow.left_out),
        ["Analysed", f"{cohort.flow.analysed:,}"],
    ]
    note = f"They stand for {cohort.time.size:,} people." if cohort.specification.counts else ""
    return Table("Every row of the file", ["Rows", "Number"], rows, note)


def _by_arm(findings: Findings) -> dict[str, list[str]]:
    cohort, unit = findings.analysis.cohort, findings.labels.time_unit
    people, events, competing, censored, longest = zip(*descriptive.arms(cohort), strict=True)
    counts = {phrases.sentence(people_or_rows(cohort)): people, "Events": events}
    if not cohort.censoring_is_known:
        counts["Censored or competing"] = competing
    else:
        counts |= ({"Competing events": competing} if any(competing) else {}) | {
            "Censored": censored
        }
    rows = {label: [f"{value:,}" for value in values] for label, values in counts.items()}
    if cohort.censoring_is_known:
        quartiles = follow_up_quartiles(findings.analysis.sample)[:2]
        rows["Median follow-up"] = [median_follow_up(one, unit) for one in quartiles]
    return rows | {
        "Longest follow-up": [f"{phrases.number(one)} {unit}".strip() for one in longest]
    }


def arms_table(findings: Findings) -> Table:
    coded, names = as_coded(findings.analysis.cohort), arm_names(findings)
    rows = [[label, *values[::-1]] for label, values in _by_arm(findings).items()]
    if names != (coded.control_label, coded.treated_label):
        rows.insert(0, ["In the file", coded.treated_label, coded.control_label])
    note = f"The event is {coded.outcome_label}."
    if findings.analysis.cohort.censoring_is_known:
        note += " Median follow-up is by reverse Kaplan–Meier. IQR: interquartile range."
    return Table("Each arm", ["Arm", *names[::-1]], rows, note, words=True)


def over_time_table(findings: Findings) -> Table | str:
    """Gives the risks and the ratio at a few round times, with the numbers at risk."""
    if not (found := findings.at_round_times()):
        return "There are no estimates over time."
    # The ratio comes first, so that a phone shows it.
    measures = (Measure.HORIZON_HR, Measure.TREATED_RISK, Measure.CONTROL_RISK)
    known = [one for one in measures if one in found[max(found)]]
    at_risk = survival_curves.numbers_at_risk(findings.analysis.sample, found).T
    rows = [
        [
            at_time(findings, time),
            *("{} ({})".format(*figure(findings, one, effects)) for one in known),
            f"{treated:,} / {control:,}",
        ]
        for (time, effects), (control, treated) in zip(found.items(), at_risk, strict=True)
    ]
    header = ["By", *(effect_name(findings, one) for one in known), "At risk"]
    control, treated = arm_names(findings)
    note = (
        f"Doubly robust, for {population(findings)}, with 95% CIs. Each ratio covers the whole "
        f"time up to then. At risk: with {treated} / with {control}. Times with too few events are "
        f"left out."
    )
    if findings.specification.intervals == "bootstrap":
        note += " Only the horizon's intervals are from the bootstrap."
    return Table("Risks and the ratio over time", header, rows, note, copyable=True)


def table_one(findings: Findings) -> Table | str:
    data, rows = descriptive.table_one(findings.analysis), []
    if data.empty:
        return "No covariates were chosen."
    kinds = ["", "weighted_"] if "weighted_smd" in data else [""]

    def cell(row: pd.Series, prefix: str) -> str:
        mean = row.get(f"{prefix}_mean", math.nan)
        if row.level is None:
            return f"{_number(mean)} ({_number(row.get(f'{prefix}_sd', math.nan))})"
        count = row.get(f"{prefix}_rows")
        return phrases.percent(mean) if count is None else f"{count:,.0f} ({phrases.percent(mean)})"

    for _, row in data.iterrows():
        name, level = findings.names.known(row.covariate) or row.covariate, row.level
        level = level and (findings.names.given(f"{row.covariate}={level}") or level)
        rows.append([f"{name}, mean (SD)" if level is None else f"{name}: {level}"])
        for kind in kinds:
            smd = phrases.decimal(row.get(f"{kind}smd", math.nan), 2)
            rows[-1] += [cell(row, f"{kind}treated"), cell(row, f"{kind}control"), smd]
        if row.level is None:
            spans = [
                " to ".join(_number(row.get(f"{arm}_{end}", math.nan)) for end in ("min", "max"))
                for arm in ("treated", "control")
            ]
            rows.append([f"{name}, range", *spans, *[""] * (3 * len(kinds) - 2)])
    names = arm_names(findings)[::-1]
    header = ["Covariate", *names, "SMD"]
    note = "SMD: standardised mean difference."
    if len(kinds) > 1:
        header += [*(f"Weighted: {name}" for name in names), "Weighted SMD"]
        note += f" Weighted by the propensity score, for {population(findings)}."
    return Table("Table 1: the covariates", header, rows, note, lambda: data, copyable=True)


def in_a_few_lines(findings: Findings) -> Iterator[str]:
    cohort = findings.analysis.cohort
    left_out = "".join(f" Left out {one.rows:,}, {one.reason}." for one in cohort.flow.left_out)
    yield f"{cohort.flow.analysed:,} of the file's {cohort.flow.rows:,} rows.{left_out}"
    by_arm, coded = _by_arm(findings), as_coded(cohort)
    yield f"The event is {coded.outcome_label}."
    for arm, code in ((1, coded.treated_label), (0, coded.control_label)):
        name = arm_names(findings)[arm]
        counts = ", ".join(f"{label.lower()} {own[arm]}" for label, own in by_arm.items())
        yield f"With {name}{'' if name == code else f' ({code})'}: {counts}."
    spans = []
    for covariate in cohort.as_read:
        values = covariate.values[cohort.places]
        if covariate.labels is not None:
            levels = [covariate.labels[level] for level in np.unique(values)]
            spans.append(f"{quote(covariate.name)} is {quote_all(levels, 4)}")
        elif not covariate.marks_missing:
            spans.append(
                f"{quote(covariate.name)} {_number(values.min())} to {_number(values.max())}"
            )
    if spans:
        rest = f"; {len(spans) - _MOST_SHOWN} more" if len(spans) > _MOST_SHOWN else ""
        yield f"Covariates: {'; '.join(spans[:_MOST_SHOWN])}{rest}. The report has Table 1."


def _is_same(read: str, written: str) -> bool:
    try:
        return math.isclose(float(read), float(written))  # the last digits may be rounded
    except ValueError:
        return read == written


def three_rows(findings: Findings, start: pd.DataFrame, frame: pd.DataFrame) -> Table:
    """Tabulates three rows as the file has them, and as they were read.

    It prefers the first row with each kind of outcome. `start` has the first rows as the file has
    them.
    """
    cohort, chosen = findings.analysis.cohort, findings.specification
    order = np.unique(cohort.places, return_index=True)[1]
    firsts = [order[cohort.status[order] == kind][:1] for kind in (EVENT, CENSORED, COMPETING)]
    shown = list(dict.fromkeys([*np.concatenate(firsts), *order[:3]]))[:3]
    labels, other = findings.labels, "competing event" if cohort.censoring_is_known else "no event"
    outcomes = ["censored", labels.outcome_label or "event", other]
    arms = labels.control_label or "control", labels.treated_label or "treated"

    def as_written(row: int, *names: str | None) -> str:
        label = cohort.rows[row]
        source = start if label in start.index else frame
        cells = (source.at[label, name] for name in dict.fromkeys(names) if name in source)
        texts = (
            "" if pd.isna(cell) else cell_text(cell).removesuffix(" 00:00:00") for cell in cells
        )
        return ", ".join(text[:30] or "(empty)" for text in texts)

    def line(label: str, names: tuple[str | None, ...], read: list[str]) -> list[str]:
        pairs = zip(shown, read, strict=True)
        return [label, *(f"{as_written(row, *names)} → {text}" for row, text in pairs)]

    timing = (cohort.origin.column, chosen.time, chosen.time_if_missing, chosen.censor_at)
    rows = [
        line(
            "Arm",
            (chosen.treatment,),
            [arms[int(cohort.treated[at])] for at in shown],
        ),
        line(
            "Follow-up",
            timing,
            [f"{cohort.time[at]:,.6g} {labels.time_unit}".strip() for at in shown],
        ),
        line(
            "Outcome",
            (chosen.event, *cohort.competing_columns),
            [outcomes[cohort.status[at]] for at in shown],
        ),
    ]
    for covariate in [one for one in cohort.as_read if not one.marks_missing]:
        read = [covariate.reading(cohort.places[at]) for at in shown]
        if not all(map(_is_same, read, (as_written(at, covariate.name) for at in shown))):
            rows.append(line(covariate.name, (covariate.name,), read))
    header = ["In the file → read as", *(f"Row {cohort.rows[at]}" for at in shown)]
    note = "Covariates that are read as they stand are not shown. The report leaves these rows out."
    return Table("Three rows", header, rows, note, words=True)
