"""The causal diagram, drawn from the model's own coefficients."""

from typing import Any

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.phrases import PAPERS_DESIGN
from mhrdash.reporting.styles import NEUTRAL
from mhrdash.simulation.paper_design import BETA, COVARIATES, ZETA

_ROLES = {
    (True, False): ("Treatment only", (0, 2)),
    (True, True): ("Confounders", (1.1, 2)),
    (False, True): ("Event only", (2.2, 2)),
}


def causal_graph() -> Any:
    import networkx as nx

    graph = nx.DiGraph()
    places = {"Z": (0.2, 1), "Y": (2, 1), "C": (0.2, 0), "T, D": (2, 0)}
    names = {"Z": "Treatment", "Y": "Event time", "C": "Censoring time", "T, D": "Observed"}
    for node, place in places.items():
        graph.add_node(node, label=names[node], place=place)
    graph.add_edges_from([("Z", "Y"), ("Y", "T, D"), ("C", "T, D")])
    for (moves_treatment, moves_event), (label, place) in _ROLES.items():
        members = [
            name
            for name, zeta, beta in zip(COVARIATES, ZETA, BETA, strict=True)
            if (zeta != 0, beta != 0) == (moves_treatment, moves_event)
        ]
        node = f"{members[0]}–{members[-1]}"
        graph.add_node(node, label=label, place=place)
        targets = [node for node, moves in (("Z", moves_treatment), ("Y", moves_event)) if moves]
        graph.add_edges_from((node, target) for target in targets)
    return graph


def causal_diagram() -> Chart:
    graph = causal_graph()
    place = dict(graph.nodes(data="place"))
    arrows = [
        {"ax": place[cause][0], "ay": place[cause][1], "x": place[effect][0], "y": place[effect][1]}
        | {"axref": "x", "ayref": "y", "text": "", "arrowhead": 2, "arrowwidth": 1.8}
        | {"arrowcolor": NEUTRAL}
        | dict.fromkeys(
            ("standoff", "startstandoff"), 52 if place[cause][1] == place[effect][1] else 36
        )
        for cause, effect in graph.edges
    ]
    labels = {
        "type": "scatter",
        "mode": "text",
        "x": [x for x, _ in place.values()],
        "y": [y for _, y in place.values()],
        "text": [f"<b>{node}</b><br>{label}" for node, label in graph.nodes(data="label")],
        "hoverinfo": "skip",
        "cliponaxis": False,
        "showlegend": False,
    }
    figure = theme.figure(
        [labels],
        xaxis={"visible": False, "range": [-0.5, 2.6]},
        yaxis={"visible": False, "range": [-0.25, 2.25]},
        annotations=arrows,
        showlegend=False,
    )
    alt = "; ".join(f"{cause} affects {effect}" for cause, effect in graph.edges)
    note = (
        "X1 to X10: the covariates. T: the earlier of the two times. D: whether it was the event. "
        "Nothing points at C, so censoring is purely random."
    )
    return Chart("The causal diagram", figure, alt, note, scenario=PAPERS_DESIGN)
