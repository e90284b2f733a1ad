"""The page's controls for a Specification's fields, and remedies as buttons that set them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from mhrdash.cohort.specification import OPTIONS, Kind, Specification
from mhrdash.remedy import Remedy
from mhrdash.results.command_line import as_text
from mhrdash.ui.session import widget_state


def control(
    name: str, key: str, offered: Sequence[str] = (), guess: Any = None, only_one: bool = False
) -> Any:
    """Shows a field's control, and returns its value.

    Columns or values may be `offered`, with a `guess` among them.
    """
    option = OPTIONS[name]
    now = widget_state.value(key, option.default if guess is None else guess)
    # A widget shows a new guess, or a remedy's change, only under a new key.
    own = f"{key}-{hash(guess)}-{st.session_state.get('cohort_remedies', 0)}"
    tie = partial(widget_state.tie, key, widget_key=own)
    more: dict[str, Any] = {"help": option.help}
    if option.kind is Kind.SWITCH:
        return st.checkbox(option.label, now, wrap=True, **more, **tie(now))
    is_typed, hint = bool(option.typed), f"Choose, or type {option.typed}"
    if only_one and isinstance(now, tuple):
        now = next(iter(now), None)
    if option.holds_several and not only_one:
        more["placeholder"] = hint if is_typed else "None"
        more["select_all"] = option.kind is Kind.COLUMNS  # or Enter takes death=0 with death=1
        more |= tie(now)
        values = list(dict.fromkeys([*offered, *now]))
        return tuple(st.multiselect(option.label, values, now, accept_new_options=is_typed, **more))
    names = dict(option.choices) or {value: value for value in offered}
    if option.kind is Kind.COLUMN and option.default is None:
        names = {"": f"None, or type {option.typed}" if is_typed else "None"} | names
        now = now or ""
    if not names:
        more["placeholder"] = f"Type {option.typed}" if is_typed else None
        text = as_text(now or "")
        return st.text_input(option.label, text, **more, **tie(text)) or option.default
    if is_typed and now:
        names.setdefault(now, now)
    more |= {"placeholder": hint if is_typed else "Choose", "accept_new_options": is_typed}
    place, shown = (list(names).index(now), now) if now in names else (None, None)
    # Escape can clear a box that began empty, and Streamlit would then return its new default.
    more |= widget_state.tie(key, shown, f"{own}-{place is None}")
    chosen = st.selectbox(option.label, list(names), place, lambda one: names.get(one, one), **more)
    return None if chosen == "" else chosen


def apply_remedy(chosen: Specification, keys: dict[str, str], remedy: Remedy) -> None:
    """Sets the controls of these `keys` as the remedy says, and confirms the change."""
    remedied = chosen.remedied(remedy)
    changed = [name for name, _ in remedy.changes]
    if remedied.time != chosen.time:  # these two are asked afresh of each time
        old, new = (widget_state.digest(one.time) for one in (chosen, remedied))
        changed += ["start", "time_if_missing"]
        keys = keys | {name: keys[name].replace(old, new) for name in changed[-2:]}
    for name in changed:
        widget_state.keep(keys[name], getattr(remedied, name))
    st.session_state.cohort_remedies = st.session_state.get("cohort_remedies", 0) + 1
    st.session_state.cohort_just_confirmed = True
