"""The one markup of our sentences: `**` marks key figures, as in Markdown."""

import re
from html import escape
from itertools import cycle

_MARK = re.compile(r"\\([\\*])|\*\*")


def literal(text: str) -> str:
    """A user's text, made safe to stand in a sentence."""
    return re.sub(r"[\\*]", r"\\\g<0>", text)


def as_html(sentence: str) -> str:
    tags = cycle(["<strong>", "</strong>"])
    return _MARK.sub(lambda mark: mark[1] or next(tags), escape(sentence))


def as_plain(sentence: str) -> str:
    return _MARK.sub(r"\1", sentence)


def as_label(text: str) -> str:
    """For an attribute. Streamlit drops one that holds the likes of "-->", however escaped."""
    return escape(text.replace("<", "‹").replace(">", "›"))
