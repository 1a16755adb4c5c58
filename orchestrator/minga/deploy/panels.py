"""The few kinds of Grafana panel that the dashboards are made of."""

import json
from collections.abc import Mapping, Sequence
from string import ascii_uppercase

from grafana_foundation_sdk.builders import bargauge, prometheus, stat, statetimeline, timeseries
from grafana_foundation_sdk.builders import common as options
from grafana_foundation_sdk.builders import dashboard as parts
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common, dashboard

DATA_SOURCE = dashboard.DataSourceRef("prometheus", "minga-prometheus")
COLUMNS = 24
DEVICE, WHO = "{{participant}}.{{device}}", "{{participant}}"
_IN_GRID = "grid=${grid:doublequote}"  # the default format spoils a name with an apostrophe

Panel = bargauge.Panel | stat.Panel | timeseries.Panel | statetimeline.Panel
Rows = list[list[Panel]]
Queries = Mapping[str, str]
"""PromQL by the legend of its series. `$in` stands for the label matcher of the chosen grid."""


def figure(
    title: str, about: str, queries: Queries, unit: str = "none", decimals: int = 0
) -> stat.Panel:
    """The latest value, large. A legend that is not empty is shown with it."""
    modes = common.BigValueTextMode
    panel = (
        stat.Panel()
        .reduce_options(options.ReduceDataOptions().calcs(["lastNotNull"]))
        .text_mode(modes.VALUE_AND_NAME if any(queries) else modes.VALUE)
        .graph_mode(common.BigValueGraphMode.NONE)
        .color_mode(common.BigValueColorMode.NONE)
        .unit(unit)
        .decimals(decimals)
        .height(4)
    )
    _fill(panel, title, about, queries, instant=True)
    return panel


def alarm(title: str, about: str, query: str, unit: str = "none") -> stat.Panel:
    """A figure that is green at 0 and red above."""
    steps = [dashboard.Threshold(None, "green"), dashboard.Threshold(1e-9, "red")]
    limits = parts.ThresholdsConfig().mode(dashboard.ThresholdsMode.ABSOLUTE).steps(steps)
    panel = figure(title, about, {"": query}, unit).thresholds(limits)
    return panel.color_mode(common.BigValueColorMode.VALUE)


def bars(title: str, about: str, queries: Queries, unit: str = "none") -> bargauge.Panel:
    """The latest value of each series, side by side."""
    panel = (
        bargauge.Panel()
        .reduce_options(options.ReduceDataOptions().calcs(["lastNotNull"]))
        .orientation(common.VizOrientation.VERTICAL)
        .display_mode(common.BarGaugeDisplayMode.BASIC)
        .color_scheme(parts.FieldColor().mode(dashboard.FieldColorModeId.FIXED).fixed_color("blue"))
        .unit(unit)
        .min(0)
        .height(8)
    )
    _fill(panel, title, about, queries, instant=True)
    return panel


def lines(title: str, about: str, queries: Queries, unit: str = "none") -> timeseries.Panel:
    legend = options.VizLegendOptions().show_legend(True).placement(common.LegendPlacement.BOTTOM)
    panel = (
        timeseries.Panel()
        .legend(legend.display_mode(common.LegendDisplayMode.LIST))
        .tooltip(options.VizTooltipOptions().mode(common.TooltipDisplayMode.MULTI))
        .color_scheme(parts.FieldColor().mode(dashboard.FieldColorModeId.PALETTE_CLASSIC))
        .show_points(common.VisibilityMode.NEVER)
        .line_width(1)
        .unit(unit)
        .height(8)
    )
    _fill(panel, title, about, queries)
    return panel


def steps(title: str, about: str, queries: Queries, unit: str = "none") -> timeseries.Panel:
    """For values that hold through an interval."""
    panel = lines(title, about, queries, unit)
    return panel.line_interpolation(common.LineInterpolation.STEP_AFTER)


def states(
    title: str, about: str, queries: Queries, meanings: Sequence[tuple[str, str]]
) -> statetimeline.Panel:
    """Coloured bars. `meanings` are the word and the colour of the values 0, 1, and so on."""
    results = {
        str(value): dashboard.ValueMappingResult(word, colour, index=value)
        for value, (word, colour) in enumerate(meanings)
    }
    panel = (
        statetimeline.Panel()
        .mappings([dashboard.ValueMap(results)])
        .color_scheme(parts.FieldColor().mode(dashboard.FieldColorModeId.PALETTE_CLASSIC))
        .legend(options.VizLegendOptions().show_legend(False))
        .merge_values(True)
        .show_value(common.VisibilityMode.AUTO)
        .fill_opacity(70)
        .height(8)
    )
    _fill(panel, title, about, queries)
    return panel


def board(name: str, rows: Sequence[Sequence[Panel]]) -> str:
    """A dashboard as JSON. The panels of a row share its width equally."""
    grid = (
        parts.QueryVariable("grid")
        .label("Grid")
        .datasource(DATA_SOURCE)
        .query("label_values(minga_process_info, grid)")
        .refresh(dashboard.VariableRefresh.ON_TIME_RANGE_CHANGED)
    )
    others = parts.DashboardLink("Minga").type(dashboard.DashboardLinkType.DASHBOARDS)
    page = (
        parts.Dashboard(f"Minga {name}")
        .uid(f"minga-{name}")
        .tags(["minga"])
        .time("now-10m", "now")
        .refresh("5s")
        .tooltip(dashboard.DashboardCursorSync.CROSSHAIR)
        .with_variable(grid)
        .link(others.tags(["minga"]).include_vars(True).keep_time(True))
    )
    panels = [(panel, COLUMNS // len(row)) for row in rows for panel in row]
    for number, (panel, width) in enumerate(panels, start=1):
        page.with_panel(panel.id(number).span(width))
    return json.dumps(page.build(), cls=JSONEncoder, indent=2, sort_keys=True) + "\n"


def _fill(panel: Panel, title: str, about: str, queries: Queries, instant: bool = False) -> None:
    panel.title(title).description(about).datasource(DATA_SOURCE)
    for letter, (legend, text) in zip(ascii_uppercase, queries.items(), strict=False):
        query = prometheus.Dataquery().ref_id(letter).datasource(DATA_SOURCE)
        query.expr(text.replace("$in", _IN_GRID)).legend_format(legend or "__auto")
        panel.with_target(query.instant() if instant else query.range())
