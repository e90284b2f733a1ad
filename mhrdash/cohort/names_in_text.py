"""What the text calls a column, a value or a condition: the user's words, the file's, or a code."""

import re
from collections.abc import Iterable, Mapping

from mhrdash.cohort.files.text import fold, quote, tidy
from mhrdash.cohort.prepare.cohort import Cohort
from mhrdash.cohort.prepare.names import is_column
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
# mhrdash's real example is a CSV file, which can hold no labels. So it is known by its header.
_OF_THE_EXAMPLE = {
    "hormonal therapy": "hormonal therapy",
    "age": "age",
    "menostat": "menopausal status",
    "tsize": "tumour size",
    "tgrade": "tumour grade",
    "pnodes": "positive nodes",
    "progrec": "progesterone receptor",
    "estrec": "oestrogen receptor",
    "days": "",
    "relapsed or died": "",
}


class Names:
    """The words for one cohort's columns, values and conditions."""

    def __init__(self, cohort: Cohort, settings: Iterable[str] = ()) -> None:
        """Takes labels of the form NAME=TEXT. Raises InputError for one that cannot be used."""
        self._columns, self._event = list(cohort.columns), cohort.specification.event
        self._in_the_file: Mapping[str, str] = cohort.column_labels
        if cohort.columns == tuple(_OF_THE_EXAMPLE):
            self._in_the_file = _OF_THE_EXAMPLE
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
            self._given[key] = text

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

    def known(self, name: str) -> str:
        """Returns the words for a name, or an empty text if nothing but its code is known."""
        if own := self.given(name):
            return own
        column, *rest = self._key(name)
        if not rest:
            told = tidy(self._in_the_file.get(column, ""))[:LONGEST_LABEL]
            return told or (fold(column) if _PLAIN.fullmatch(fold(column)) else "")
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


def value_in_words(value: str) -> str:
    """Returns the label of a value such as "2: Dead", or else any word other than yes and no."""
    label = re.sub(r"^-?[\d.]+: ", "", tidy(value))
    is_word = len(label) > 2 and label[0].isalpha() and not plain_truths([label])
    return label if is_word else ""
