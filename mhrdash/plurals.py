"""Counts with their nouns, so that no message says "1 events"."""


def counted(count: float, noun: str) -> str:
    """Writes a count, which may be an expected one: "853 events", "1 event" or "0.3 events"."""
    shown = f"{count:,.0f}" if count >= 0.95 else f"{count:.1g}"
    if shown == "1":
        return f"1 {noun}"
    return f"{shown} people" if noun == "person" else f"{shown} {noun}s"
