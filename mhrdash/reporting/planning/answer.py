"""All that is said of a plan, which the call, the command and the page each lay out."""

import math
from dataclasses import dataclass

from mhrdash.plurals import counted
from mhrdash.reporting import phrases
from mhrdash.reporting.planning import words
from mhrdash.reporting.planning.protocol import assumed, protocol
from mhrdash.reporting.planning.reading import read_back
from mhrdash.theory.planning.sizing import Sizing, events_needed, solve
from mhrdash.theory.planning.study import PlannedStudy
from mhrdash.version import VERSION

_COLUMNS = ("hr", "people", "events", "power", "schoenfeld_events", "design_effect", "lifelong_hr")


@dataclass(frozen=True)
class Answer:
    """The answer to a plan. Its sentences are in the markup of `markup.py`."""

    study: PlannedStudy
    sizing: Sizing | None  # None if only the events were wanted
    lead: str
    reading: str  # what stands straight under the lead
    remarks: list[str]
    cautions: list[str]
    protocol: str

    def row(self) -> dict[str, float]:
        """Returns the table's one row, in which what is unknown is NaN."""
        if self.sizing:
            return {name: getattr(self.sizing, name) for name in _COLUMNS}
        assert self.study.ratio and self.study.power
        events = events_needed(self.study)
        return dict.fromkeys(_COLUMNS, math.nan) | {
            "hr": self.study.ratio,
            "events": float(words.whole_events(events)),
            "power": self.study.power,
            "schoenfeld_events": events,
        }


def _events_only(study: PlannedStudy) -> Answer:
    assert study.power
    count = words.whole_events(events_needed(study))
    events, level, randomised = counted(count, "event"), words.level(study), words.randomised(study)
    aim = (
        f"{words.share(study.power)} power to detect a hazard ratio of {words.stated_ratio(study)}"
    )
    missing = ["how long recruitment takes", "the further follow-up"]
    if not study.measures("control"):
        missing.insert(0, "how often controls have the event")
    cautions = [words.TOO_FEW_EVENTS] if count < words.FEW_EVENTS else []
    if study.share != 0.5:
        cautions.append(
            "With unequal arms Schoenfeld's formula is rough: check it by planning the size too."
        )
    finding = (
        f"A trial {randomised} needs {events} for {aim}, at {level}. That is by Schoenfeld's "
        f"formula for the log-rank test, under proportional hazards (mhrdash {VERSION})."
    )
    if study.measures("treated"):
        finding = f"{assumed(study)} {finding}"
    return Answer(
        study,
        None,
        f"You need **{events}** for {aim}.",
        f"The number of people also depends on {phrases.listed(missing)}. Give those to find it.",
        [f"The events are by Schoenfeld's formula, for a trial {randomised}, at {level}."],
        cautions,
        phrases.with_cautions(finding, cautions),
    )


def answer_to(study: PlannedStudy) -> Answer:
    """Finds what the study left out, and words it. Raises InputError."""
    if study.wants_only_events:
        return _events_only(study)
    sizing = solve(study)
    cautions = words.cautions(sizing)
    return Answer(
        study,
        sizing,
        words.answer(sizing),
        read_back(sizing),
        words.remarks(sizing),
        cautions,
        protocol(sizing, cautions),
    )
