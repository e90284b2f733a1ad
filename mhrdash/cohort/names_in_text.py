"""What the text calls a column, a value or a condition: the user's words, the file's, or a code."""

import re
from collections.abc import Iterable

import numpy as np

from mhrdash.cohort.files.text import fold, quote, show_number, tidy, with_the_unit
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.names import factors_of, is_column, split_setting
from mhrdash.cohort.prepare.selection import parse_condition
from mhrdash.cohort.prepare.values.yes_no import code_and_label, plain_truths
from mhrdash.errors import InputError

LONGEST_LABEL = 60
_SETTING = re.compile(r"(.*[^<>=\\])=(.*)")  # the last equals sign but those in >=, <= and \=
_SIGNS = {">=": "≥", "<=": "≤"}
# Names of columns that read as English already.
_PLAIN = re.compile(
    r"age|sex|gender|race|ethnicity|stage|grade|smoking|diabetes|hypertension|education|income|"
    r"albumin|bilirubin|creatinine|weight|height|region|site|cent(re|er)|hospital|year|o?edema"
)
_QUOTED = re.compile(r""""([^"]+)"|(?<!\w)'([^']+)'(?!\w)""")


def names_in_the_text(cohort: Cohort) -> list[str]:
    """Returns the columns, values and conditions that the paragraphs may have to name."""
    chosen = cohort.specification
    roles = (chosen.censor_at, chosen.time_if_missing, chosen.weights, chosen.cluster)
    lacked = [name for one in cohort.flow.left_out for name in one.names]
    filled = [split_setting(one, list(cohort.columns))[0] for one in chosen.fill]
    timed = [chosen.time] if chosen.time_if_missing not in (None, chosen.censor_at) else []
    columns = (*cohort.term_columns, cohort.origin.column, *roles, *timed, *filled, *lacked)
    used = [name for name in columns if name in cohort.columns]
    return list(dict.fromkeys([*chosen.competing_value, *chosen.only, *used]))


class Names:
    """The words for one cohort's columns, values and conditions."""

    def __init__(self, cohort: Cohort, settings: Iterable[str] = ()) -> None:
        """Takes labels of the form NAME=TEXT. Raises InputError for one that cannot be used."""
        self._columns, self._event = list(cohort.columns), cohort.specification.event
        self._cohort, self._typed = cohort, dict[tuple[str, ...], str]()
        self.settings, self._given = tuple(settings), dict[tuple[str, ...], str]()
        for setting in self.settings:
            parts = _SETTING.fullmatch(tidy(setting))
            if not (
                parts and 0 < len(text := parts[2].strip().replace(r"\=", "=")) <= LONGEST_LABEL
            ):
                raise InputError(
                    f"A label must be NAME=TEXT, with a text of at most {LONGEST_LABEL} "
                    f"characters, not {quote(setting)}."
                )
            column, *rest = key = self._key(parts[1])
            if rest and column == self._event and not self._is_event_value(parts[1], cohort):
                raise InputError(
                    f"There is no column {quote(parts[1])} to label. For a value or a condition, "
                    f"write COLUMN=VALUE=TEXT."
                )
            self._given[key], self._typed[key] = text, parts[1]

    def _is_event_value(self, name: str, cohort: Cohort) -> bool:
        values = (*cohort.specification.event_value, *cohort.specification.competing_value)
        is_bare = parse_condition(name, self._columns).column is None
        return not is_bare or self._key(name) in map(self._key, values)

    def _key(self, name: str) -> tuple[str, ...]:
        """Returns a column, with any sign and value. A bare value is one of the event's column."""
        if is_column(name, self._columns):
            return (next(one for one in self._columns if fold(one) == fold(name)),)
        _, column, sign, value = parse_condition(name, self._columns)
        return column or self._event, sign, code_and_label(value.strip())[0].removesuffix(".0")

    def given(self, name: str) -> str:
        """Returns the user's own words for a name, or an empty text."""
        return self._given.get(self._key(name), "") if self._given else ""

    def in_the_file(self, column: str) -> str:
        """Returns the label that the file holds for a column, or an empty text."""
        return tidy(self._cohort.column_labels.get(column, ""))[:LONGEST_LABEL]

    def known(self, name: str) -> str:
        """Returns the words for a name, or an empty text if nothing but its code is known."""
        if own := self.given(name):
            return own
        column, *rest = self._key(name)
        if not rest:
            plain = fold(column) if _PLAIN.fullmatch(fold(column)) else ""
            return self.in_the_file(column) or plain
        _, named, sign, value = parse_condition(name, self._columns)
        label, subject = value_in_words(value), self.known(column)
        if sign == "=" and named is None:
            return label
        if not subject or (sign == "=" and plain_truths([value]) and not label):
            return ""
        return (
            f"{subject} {label or value}"
            if sign == "="
            else f"{subject} {_SIGNS.get(sign, sign)} {value}"
        )

    def __call__(self, name: str) -> str:
        """Returns the words for a name, or else its code."""
        is_bare = len(self._key(name)) == 1 or parse_condition(name, self._columns).column is None
        return self.known(name) or (quote(name) if is_bare else tidy(name))

    def of_term(self, term: str) -> str:
        """Returns a column or a model's term, such as age² or stage = 2, with any labels in it."""
        if term in self._columns:
            return self.given(term) or self.in_the_file(term) or term
        if factors := factors_of(term, self._columns):
            return " × ".join(map(self.of_term, factors)) if self._has_a_label(*factors) else term
        for column in sorted(self._cohort.term_columns, key=len, reverse=True):
            if (rest := term.removeprefix(column)) != term and rest.startswith(("²", " ")):
                level = rest.startswith(" = ") and self.given(f"{column}={rest[3:]}")
                return self.of_term(column) + (f": {level}" if level else rest)
        return term

    def _has_a_label(self, *columns: str) -> bool:
        return any(self.of_term(one) != one for one in columns)

    def in_words(self, finding: str, unit: str) -> str:
        """Puts labels in place of the terms that a finding quotes, and gives its time the unit."""

        def labelled(quoted: re.Match[str]) -> str:
            if (words := self.of_term(code := quoted[1] or quoted[2])) == code:
                return quoted[0]
            begins = finding[: quoted.start()].endswith((". ", "? ")) or not quoted.start()
            return words[0].upper() + words[1:] if begins else words

        finding = with_the_unit(finding, unit)
        return _QUOTED.sub(labelled, finding)

    def unused(self) -> list[str]:
        """Returns the names that were given a label, and that nothing in this analysis has."""
        if not self._typed:
            return []
        cohort, chosen = self._cohort, self._cohort.specification
        names = [*names_in_the_text(cohort), *chosen.columns_among(self._columns)]
        names += [cohort.start.column] if cohort.start else []
        names += [f"{chosen.event}={value}" for value in chosen.event_value]
        names += [f"{chosen.treatment}={v}" for v in (chosen.treated_value, cohort.control_value)]
        for one in cohort.as_read:
            distinct = np.unique(one.values[cohort.places])
            levels = one.labels or [*map(show_number, distinct if distinct.size <= 2 else ())]
            names += [f"{one.name}={level}" for level in levels]
        keys = {part for key in map(self._key, names) for part in (key, key[:1])}
        return [name for key, name in self._typed.items() if key not in keys]


def value_in_words(value: str) -> str:
    """Returns the label of a value such as "2: Dead", or else any word other than yes and no."""
    label = re.sub(r"^-?[\d.]+: ", "", tidy(value))
    is_word = len(label) > 2 and label[0].isalpha() and not plain_truths([label])
    return label if is_word else ""
