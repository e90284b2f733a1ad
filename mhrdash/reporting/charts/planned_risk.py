"""A planned study's two arms' risk over time, with the span of follow-up."""

from mhrdash.reporting.charts import theme
from mhrdash.reporting.charts.theme import Chart
from mhrdash.reporting.styles import ARM_COLOURS, ARM_DASHES, NEUTRAL
from mhrdash.theory.planning.curves import ByTime
from mhrdash.theory.planning.times import Time


def risk_over_time(curve: ByTime, shortest: Time, longest: Time, is_cohort: bool) -> Chart:
    unit, top = longest.unit, 1.12 * float(max(curve.control_risks[-1], curve.treated_risks[-1]))
    names = ("Controls", "Controls, if treated" if is_cohort else "Treated")
    hover = f"%{{y:.3~p}} by %{{x:.3~r}} {unit}<extra></extra>"
    traces = [
        theme.curve(curve.times, risks, name, {"color": colour, "dash": dash}, hovertemplate=hover)
        for risks, name, colour, dash in zip(curve[1:], names, ARM_COLOURS, ARM_DASHES, strict=True)
    ]
    shapes = []
    if shortest == longest:
        shapes.append(theme.rule("x", longest.amount, dash="dot", label="Follow-up ends"))
    else:
        band = theme.shaded([shortest.amount, longest.amount], [0, 0], [top, top], NEUTRAL)
        traces.append(band | {"name": "Shortest to longest follow-up", "showlegend": True})
    figure = theme.figure(
        traces,
        xaxis=theme.axis(f"{unit.capitalize()} since joining", range=[0, 1.03 * longest.amount]),
        yaxis=theme.axis("Had the event", tickformat=".3~p", range=[0, top]),
        shapes=shapes,
    )
    alt = "Each arm's risk rises until the longest follow-up. The sentence above gives the figures."
    return Chart("What your plan assumes", figure, alt)
