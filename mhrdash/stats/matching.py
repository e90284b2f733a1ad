"""Exact optimal full matching on one score, in linear time after a sort.

Full matching is a minimum-weight edge cover. Any such cover is a set of disjoint pairs, with
everyone else joined to their nearest neighbour in the other arm. On a line, the pairs can be taken
to fill stretches that hold equally many of both arms. So each person in turn either joins their
nearest neighbour or closes the shortest such stretch, which a dynamic programme decides in
constant time, however long the runs of one arm are.
"""

from typing import NamedTuple

import numpy as np

from mhrdash.stats.arrays import Flags, Floats, Indices
from mhrdash.stats.compiled import kernel
from mhrdash.stats.sorting import sort_order


class Matching(NamedTuple):
    sets: Indices  # by row: a label that the members of a matched set share
    weights: Floats
    distance: float


def full_match(score: Floats, treated: Flags) -> Matching:
    """Both arms must be present.

    In a set of n1 treated and n0 controls, with p the treated share, the treated weigh
    p(n1 + n0)/n1 and the controls (1 − p)(n1 + n0)/n0. People of one arm with equal scores could
    swap places at no cost, so they share their mean weight, and row order changes no weight.
    """
    order, ordered = sort_order(score)
    return Matching(*_match(order, ordered, treated))


@kernel
def _match(order: Indices, score: Floats, treated: Flags) -> tuple[Indices, Floats, float]:
    rows = order.size
    has_ties = _interleave_ties(order, score, treated)
    arm = np.empty(rows, np.int64)
    treated_count = 0
    for i in range(rows):
        arm[i] = treated[order[i]]
        treated_count += arm[i]
    partner = _cover(score, arm)
    hub = _stars(partner)

    spokes, weight = np.zeros(rows), np.empty(rows)
    distance = 0.0
    for i in range(rows):
        spokes[hub[i]] += hub[i] != i
        distance += abs(score[i] - score[hub[i]])
    for i in range(rows):
        share = (treated_count if arm[i] else rows - treated_count) / rows
        same_arm = 1.0 if hub[i] == i else spokes[hub[i]]
        weight[i] = share * (spokes[hub[i]] + 1) / same_arm
    if has_ties:
        _average_ties(score, arm, weight)
    sets, weights = np.empty(rows, np.uint32), np.empty(rows)
    for i in range(rows):
        sets[order[i]], weights[order[i]] = hub[i], weight[i]
    return sets, weights, distance


@kernel
def _end_of_tie(score: Floats, start: int) -> int:
    stop = start + 1
    while stop < score.size and score[stop] == score[start]:
        stop += 1
    return stop


@kernel
def _interleave_ties(order: Indices, score: Floats, treated: Flags) -> bool:
    """Spread the arms evenly among equal scores, which keeps their sets small."""
    queues = np.empty((2, order.size), np.uint32)
    has_ties = False
    stop = np.int64(0)
    for start in range(order.size - 1):
        if start < stop or score[start] != score[start + 1]:
            continue
        has_ties, stop = True, _end_of_tie(score, start)
        controls = cases = 0
        for i in range(start, stop):
            queues[0, controls] = queues[1, cases] = order[i]
            cases += treated[order[i]]
            controls += not treated[order[i]]
        placed0 = placed1 = 0
        for i in range(start, stop):
            if placed0 == controls or (2 * placed1 + 1) * controls < (2 * placed0 + 1) * cases:
                order[i] = queues[1, placed1]
                placed1 += 1
            else:
                order[i] = queues[0, placed0]
                placed0 += 1
    return has_ties


@kernel
def _nearest_of_other_arm(score: Floats, arm: np.ndarray) -> Indices:
    rows = score.size
    below, nearest = np.empty(rows, np.int64), np.empty(rows, np.uint32)
    seen = np.empty(2, np.int64)
    seen[0] = seen[1] = -1
    for i in range(rows):
        seen[arm[i]] = i
        below[i] = seen[1 - arm[i]]
    seen[0] = seen[1] = -1
    for i in range(rows - 1, -1, -1):
        seen[arm[i]] = i
        above = seen[1 - arm[i]]
        lower = below[i] if below[i] >= 0 else above
        upper = above if above >= 0 else lower
        down, up = abs(score[i] - score[lower]), abs(score[upper] - score[i])
        closer_below = (down < up) | ((down == up) & (i - lower <= upper - i))
        nearest[i] = lower if closer_below else upper
    return nearest


@kernel
def _cover(score: Floats, arm: np.ndarray) -> Indices:
    """For each position, the other end of the edge that covers it."""
    rows = score.size
    partner = _nearest_of_other_arm(score, arm)
    # By prefix length: the least cost, Σ ±score, and where its closing stretch starts.
    cost, signed, stretch = np.zeros(rows + 1), np.zeros(rows + 1), np.empty(rows + 1, np.int64)
    last_with_balance = np.empty(2 * rows + 1, np.int32)
    for level in range(2 * rows + 1):
        last_with_balance[level] = -1
    balance = rows
    last_with_balance[balance] = 0
    for i in range(rows):
        sign = 2 * arm[i] - 1
        balance += sign
        signed[i + 1] = signed[i] + sign * score[i]
        start = last_with_balance[balance]
        last_with_balance[balance] = i + 1
        alone = cost[i] + abs(score[i] - score[partner[i]])
        paired = cost[max(start, 0)] + abs(signed[i + 1] - signed[max(start, 0)])
        # The margin keeps rounding from choosing between equally good covers.
        closes = (start >= 0) & (paired < alone + 1e-13)
        cost[i + 1] = paired if closes else alone
        stretch[i + 1] = start if closes else -1

    stop = rows
    while stop > 0:
        start = stretch[stop]
        if start < 0:
            stop -= 1
            continue
        waiting = start  # pair the arms in order, first with first
        for i in range(start, stop):
            if arm[i] != arm[start]:
                while arm[waiting] != arm[start]:
                    waiting += 1
                partner[i], partner[waiting] = waiting, i
                waiting += 1
        stop = start
    return partner


@kernel
def _stars(partner: Indices) -> Indices:
    """The centre of each position's set, after dropping edges that only ties make free."""
    rows = partner.size
    degree, kept = np.zeros(rows, np.int32), np.empty(rows, np.bool_)
    for i in range(rows):
        kept[i] = (partner[partner[i]] != i) | (i < partner[i])  # a pair's edge counts once
        degree[i] += kept[i]
        degree[partner[i]] += kept[i]
    for i in range(rows):
        if kept[i] & (degree[i] > 1) & (degree[partner[i]] > 1):
            kept[i] = False
            degree[i] -= 1
            degree[partner[i]] -= 1
    hub = np.empty(rows + 1, np.uint32)  # the spare last place takes the writes of dropped edges
    for i in range(rows):
        centre = i if degree[i] > 1 else np.int64(partner[i])
        hub[i if kept[i] else rows] = centre
        hub[np.int64(partner[i]) if kept[i] else rows] = centre
    return hub[:rows]


@kernel
def _average_ties(score: Floats, arm: np.ndarray, weight: Floats) -> None:
    total, count = np.zeros(2), np.zeros(2)
    start = np.int64(0)
    while start < score.size:
        stop = _end_of_tie(score, start)
        total[0] = total[1] = count[0] = count[1] = 0.0
        for i in range(start, stop):
            total[arm[i]] += weight[i]
            count[arm[i]] += 1
        for i in range(start, stop):
            weight[i] = total[arm[i]] / count[arm[i]]
        start = stop
