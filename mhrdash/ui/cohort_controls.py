"""The names of the Cohort page's controls, which its messages use in place of flags."""

import re

LABELS = {
    "time": "Follow-up time, or its end",
    "start": "Follow-up starts at",
    "time-if-missing": "Where the time is empty, use",
    "date-order": "Order of dates",
    "event-value": "Which value means “event”?",
    "no-competing-events": "None of the other values rules the event out",
    "treated-value": "Which value means “treated”?",
    "control-value": "Which value means “control”?",
    "categorical": "Covariates whose numbers are only codes",
    "keep-missing": "Keep rows that lack a covariate",
    "missing": "Codes that mean missing",
    "only": "Keep only rows with",
    "cluster": "Cluster errors by",
    "propensity": "Propensity model",
    "trim": "Trim the weights",
    "horizon": "Horizon",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "sheet": "Sheet",
}
EVERY_CHOICE = "Show every choice"
_ON_REQUEST = (
    "start",
    "time-if-missing",
    "date-order",
    "categorical",
    "keep-missing",
    "missing",
    "only",
    "cluster",
)
_FLAG = re.compile(r"\(--([a-z-]+)(?: ((?:'[^']*'|[^')])*))?\)")


def naming_controls(message: str) -> str:
    def control(match: re.Match[str]) -> str:
        if match[1] not in LABELS:
            return match[0]
        value = ": " + match[2].strip("'") if match[2] else ""
        place = f", under “{EVERY_CHOICE}”" * (match[1] in _ON_REQUEST)
        return f"(“{LABELS[match[1]]}”{value}{place})"

    return _FLAG.sub(control, message)
