"""Which of a column's two values means yes: the event, or the treated arm."""

import re

import numpy as np

from mhrdash.cohort.files.column import Categories, Column, as_number
from mhrdash.cohort.files.text import fold, quote, quote_all, show_number, words
from mhrdash.errors import InputError
from mhrdash.plurals import counted
from mhrdash.remedy import Remedy

SENSE = {"event": "event", "treatment": "treated"}
FEW_LEVELS, _LARGEST_SLIP = 12, 0.05
_PLAIN_PAIRS = (
    *(("0", "1"), ("false", "true"), ("f", "t"), ("no", "yes"), ("n", "y")),
    # As spreadsheets in other languages save FALSE and TRUE.
    *(("falsch", "wahr"), ("faux", "vrai"), ("onwaar", "waar"), ("ложь", "истина")),
    *(("falso", true) for true in ("verdadero", "verdadeiro", "vero")),
)
_UNKNOWN = re.compile(
    r"unk(nown)?|missing|no (data|answer|information)|refused|declined|(don't|do not) know|"
    r"(not[ _]|un)(known|available|reported|recorded|specified|stated|documented|determined|"
    r"assessed|evaluated|tested)|not[ _]done|n/?[kd]|\?+|-+|\[.*\]"
)
_TRUTH = {word: word == yes for no, yes in _PLAIN_PAIRS for word in (no, yes)}
_YES_WORDS = re.compile(
    r"dead|died|death|deceased|event|relapsed?|recurre(d|nce)|progress(ed|ion)|fail(ed|ure)|"
    r"treated|treatment|active|drug|intervention|exposed|experimental|ja|oui|s[ií]|sim|wahr|vrai"
)
_NO_WORDS = re.compile(
    r"alive|living|survived|censor(ed)?|untreated|control|placebo|unexposed|none|not? .*|"
    r"nein|nej|nee|non|não|falsch|faux"
)
_OPPOSITE_OF_EVENT = re.compile(r"cens|censor\w*|cnsr|alive|survived|living")
_OPPOSITE_OF_TREATED = re.compile(r"control|placebo|untreated|unexposed")


def code_and_label(level: str) -> tuple[str, str]:
    """Splits a labelled code such as "2: Dead" in two. Any other level serves as both parts."""
    parts = re.fullmatch(r"(-?[\d.]+): (.*)", level)
    return (fold(parts[1]), fold(parts[2])) if parts else (fold(level), fold(level))


def meaning(level: str) -> bool | None:
    """Returns whether a level's words suggest yes or no, or None if they suggest neither.

    The answer is good enough to offer to the user, but not to assume.
    """
    label = code_and_label(level)[1]
    if label in _TRUTH:
        return _TRUTH[label]
    if _NO_WORDS.fullmatch(label):
        return False
    return True if _YES_WORDS.fullmatch(label) else None


def means_unknown(level: str) -> bool:
    return bool(_UNKNOWN.fullmatch(code_and_label(level)[1]))


def plain_truths(levels: list[str]) -> list[bool] | None:
    """Returns whether each level means yes, or None if the coding is not a plain one.

    The plain codings are 0/1, TRUE/FALSE and yes/no.
    """
    parts = [code_and_label(level) for level in levels]
    for keys in ([label for _, label in parts], [code for code, _ in parts]):
        if len(set(keys)) == len(keys) and any(set(keys) <= set(pair) for pair in _PLAIN_PAIRS):
            truths = [_TRUTH[key] for key in keys]
            # Under "0: Dead" and "1: Alive" the codes say the opposite of the labels.
            pairs = zip(map(meaning, levels), truths, strict=True)
            return truths if all(said in (None, truth) for said, truth in pairs) else None
    return None


def is_named_for_the_opposite(name: str, role: str) -> bool:
    """Returns whether a column's name suggests the opposite of the event, or of treatment.

    In a column called "censored" or "control", 1 may well mean no.
    """
    opposite = _OPPOSITE_OF_EVENT if role == "event" else _OPPOSITE_OF_TREATED
    return any(opposite.fullmatch(word) for word in words(name))


def few_levels(column: Column, role: str) -> Categories:
    """Returns the levels of the event or treatment column.

    Raises InputError if there are too many, if the event holds dates, or if an empty cell may mean
    no.
    """
    categories, subject = column.categories, f"The {role} column {quote(column.name)}"
    if role == "event" and column.holds_dates():
        raise InputError(
            f"{subject} holds dates.",
            Remedy(
                "If having one means the event, choose it as the time too, with the last contact "
                "as the time for everyone else",
                time=column.name,
                time_if_missing=...,
            ),
        )
    if categories is None or len(categories.labels) > FEW_LEVELS:
        raise _too_many_values(column, role)
    check_empty_is_not_no(column, categories, role)
    return categories


def _too_many_values(column: Column, role: str) -> InputError:
    finding = f"The {role} column {quote(column.name)} has over {FEW_LEVELS} different values"
    if column.is_word.any():
        return InputError(f"{finding}. Merge some, or choose another column.")
    numbers = column.numbers_or_nan
    example = 0 if np.nanmin(numbers) == 0 else float(f"{np.nanmedian(numbers):.2g}")
    action = f'Give the range that means "{SENSE[role]}", such as >{show_number(example)}'
    return InputError(
        f"{finding}, from {np.nanmin(numbers):g} to {np.nanmax(numbers):g}.",
        Remedy(action, **{f"{SENSE[role]}_value": ...}),
    )


def several_values(
    column: Column, categories: Categories, role: str, *remedies: Remedy
) -> InputError:
    """Returns the error for an event or treatment column that has more than two values.

    The `remedies` are the ways to go on if every value is meant. The error also offers to read an
    unknown or rare value as missing.
    """
    finding = (
        f"The {role} column {quote(column.name)} has {quote_all(categories.labels, FEW_LEVELS)}."
    )
    unknown = [level for level, label in enumerate(categories.labels) if means_unknown(label)]
    if unknown:
        codes = column.codes(np.isin(categories.codes, unknown))
        as_missing = Remedy("Read unknown values as missing", missing=codes)
        return InputError(finding, as_missing, *remedies)
    counts = np.bincount(categories.codes[categories.codes >= 0])
    if len(counts) > 3 or counts.min() > _LARGEST_SLIP * counts.sum():
        return InputError(finding, *remedies)
    rarest = categories.codes == counts.argmin()
    return InputError(
        f"{finding} The rarest is {column.first(rarest)}.",
        *remedies,
        Remedy("If the rarest is a slip, read it as missing", missing=column.codes(rarest)),
    )


def fill_with_no(name: str, no: str) -> Remedy:
    return Remedy("If empty means no, say so", fill=f"{name}={no}")


def check_empty_is_not_no(column: Column, categories: Categories, role: str) -> None:
    """Raises InputError if a column has only one value and some empty cells.

    A flag is often Y or empty. Dropping the empty rows would leave only those with a yes.
    """
    if len(categories.labels) > 1 or not column.missing.any():
        return
    (yes,) = categories.labels
    no = next((no for no, one in _PLAIN_PAIRS if one == fold(yes)), "no")
    fill = fill_with_no(column.name, no.upper() if yes.isupper() else no)
    finding = (
        f"The {role} column {quote(column.name)} is {quote(yes)} or, in "
        f"{counted(column.missing.sum(), 'row')}, empty."
    )
    if role != "event":
        raise InputError(finding, fill)
    keep = Remedy("If it means unknown, keep only the rest", only=f"{column.name}={yes}")
    raise InputError(finding, fill, keep)


def yes_level(
    name: str, levels: list[str], wanted: object | None, role: str, sense: str = ""
) -> int:
    """Returns the position in `levels` of the value that means the event, treated or control."""
    sense = sense or SENSE[role]
    has = f"The {role} column {quote(name)} has {quote_all(levels)}"
    choose = Remedy(f'Choose the value that means "{sense}"', **{f"{sense}_value": ...})
    truths = plain_truths(levels)
    if wanted is None:
        if truths is None:
            raise InputError(f"{has}.", choose)
        if True not in truths:
            raise InputError(f"{has} in every row, so there are no events. Choose another.")
        return truths.index(True)
    if (level := find_level(levels, wanted)) is None:
        raise InputError(f"{has}, but not {quote(wanted)}.", choose)
    return level


def find_level(levels: list[str], wanted: object) -> int | None:
    """Returns the position of the level that `wanted` names, by its code or label, or None."""
    keys, truths = _spellings(wanted), plain_truths(levels)
    for forms in (
        [fold(level) for level in levels],
        *zip(*map(code_and_label, levels), strict=True),
    ):
        for key in keys:
            if forms.count(key) == 1:
                return forms.index(key)
    return truths.index(_TRUTH[keys[-1]]) if truths and _TRUTH.get(keys[-1]) in truths else None


def _spellings(wanted: object) -> list[str]:
    """Returns the value as it was typed and, if it is a number, as numbers are shown."""
    text = fold(str(wanted))
    number = as_number(wanted)
    if number is None and re.fullmatch(r"[-+]?\d+([.,]\d*)?", text):
        number = float(text.replace(",", "."))
    return [text] if number is None else [text, show_number(number)]
