"""The memory that an analysis will take, known before it starts."""

from typing import NamedTuple

from mhrdash.cohort.files import memory_limit
from mhrdash.cohort.files.memory_limit import MEGABYTE
from mhrdash.cohort.files.text import quote
from mhrdash.plurals import counted

# The integrals of `estimates/with_no_censoring.py` take this much, for this many rows or more.
_FIXED_BYTES, _FIXED_FROM_ROWS = 130 * MEGABYTE, 1000


class Footprint(NamedTuple):
    """The features of an analysis that its memory depends on, besides the rows and terms."""

    table_bytes: int
    has_splines: bool
    has_competing_events: bool
    is_flexible: bool
    has_weights_or_clusters: bool

    def size(self, rows: int, terms: int, continuous: int) -> int:
        """Returns the bytes that the analysis will take at its peak.

        The peak comes in the checks or in the doubly robust fit with splines. The counts of 8-byte
        numbers for each row are measured: `python -m benchmarks.memory`.
        """
        curved = terms + 2 * continuous
        checks = 20 + 5 * (curved if self.has_splines else terms)
        numbers = 2 * terms + max(checks, 62 + 2.7 * curved)
        numbers += 22 * self.has_competing_events + 16 * self.is_flexible
        numbers += 12 * self.has_weights_or_clusters
        fixed = _FIXED_BYTES * min(rows / _FIXED_FROM_ROWS, 1)
        return int(fixed + self.table_bytes + 8 * rows * numbers)

    def check(self, rows: int, columns: list[str], continuous: int) -> None:
        """Raises InputError, saying how far to cut, if the analysis would take too much memory.

        `columns` names the column that each model term comes from.
        """
        limit, terms = memory_limit.for_analysis(), len(columns)
        if (needed := self.size(rows, terms, continuous)) <= limit.size:
            return
        cuts = []
        fitting = [n for n in range(terms) if self.size(rows, n, min(n, continuous)) <= limit.size]
        if any(fitting):
            cuts.append(f"cut the terms to {fitting[-1]}, with fewer covariates or categories")
        # Both the table and the analysis shrink with the rows.
        share = max(limit.size - _FIXED_BYTES, 0) / max(needed - _FIXED_BYTES, 1)
        if (fewer := int(rows * share)) >= _FIXED_FROM_ROWS:
            fewer -= fewer % 10 ** max(len(str(fewer)) - 2, 0)
            cuts.append(f"use a random sample of {fewer:,} rows")
        largest = max(columns, key=columns.count, default="")
        most = columns.count(largest)
        source = f" ({most} from {quote(largest)})" if most > 1 else ""
        remedy = f" To fit, {', or '.join(cuts)}." if cuts else ""
        raise limit.refusal(
            f"Analysing {rows:,} rows with {counted(terms, 'model term')}{source} would take about "
            f"{round(needed / MEGABYTE, -1):,.0f} MB of memory, more than {limit}.{remedy}"
        )
