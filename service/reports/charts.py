"""Drawing a chart as SVG or PNG."""

import io
import re
import textwrap
import threading
import warnings
from typing import Literal

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.core.schema import Floats
from service.reports import shapes
from service.reports.shapes import INK, Chart, Values

# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes differ as well.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
_DASHES = ("-", "--", "-.", ":")
_INK = "#222222"
_OUTCOME_COLOURS = {"persists": 0, "extinct": 1, "explodes": 4}
_STYLE = {
    "text.parse_math": False,  # a stage called "$x$" is text
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "svg.hashsalt": "wildcast",
    "svg.fonttype": "none",
    "font.family": ["DejaVu Sans", "sans-serif"],
}
_drawing = threading.Lock()  # matplotlib's settings are global


def _colour(index: int) -> str:
    return _INK if index == INK else _COLOURS[index % len(_COLOURS)]


def _floats(values: Values) -> Floats:
    return np.array(values, float)


def _printable(text: str) -> str:
    return re.sub("[\x00-\x1f\ufffe\uffff]", " ", text)


def _name_ticks(axis: matplotlib.axis.Axis, names: list[str], *, slanted: bool) -> None:
    places = range(0, len(names), -(-len(names) // 30))
    labels = [_printable(names[i] if len(names[i]) <= 24 else names[i][:23] + "…") for i in places]
    if slanted and len(labels) * max(map(len, labels)) > 60:
        axis.set_ticks(places, labels, rotation=45, ha="right", rotation_mode="anchor", size=8)
    else:
        axis.set_ticks(places, labels, size=8 if len(labels) > 15 else 10)


def _draw_categories(axes: Axes, layer: shapes.Layer, bars: list[shapes.Bars]) -> None:
    if isinstance(layer, shapes.Bars):
        width, place = 0.8 / len(bars), bars.index(layer)
        x = np.arange(len(layer.names)) - 0.4 + width * (place + 0.5)
        axes.bar(x, _floats(layer.values), width, color=_colour(layer.colour), label=layer.label)
        _name_ticks(axes.xaxis, list(layer.names), slanted=True)
        axes.set_xlim(-0.7, len(layer.names) - 0.3)
    elif isinstance(layer, shapes.Pyramid):
        ages = range(len(layer.males))
        axes.barh(ages, -_floats(layer.males), color=_colour(0), label="Males (left)")
        axes.barh(ages, _floats(layer.females), color=_colour(4), label="Females (right)")
        reach = max(np.abs(axes.get_xlim()))
        axes.set_xlim(-reach, reach)
        axes.xaxis.set_major_formatter(lambda share, _: f"{100 * abs(share):.3g}%")
    elif isinstance(layer, shapes.Grid):
        cells = np.ma.masked_less_equal(np.array(layer.values, float), 0)
        image = axes.imshow(cells, cmap="cividis_r", vmin=0, interpolation="nearest")
        axes.figure.colorbar(image, label=layer.label)
        _name_ticks(axes.xaxis, list(layer.names), slanted=True)
        _name_ticks(axes.yaxis, list(layer.names), slanted=False)
        axes.grid(False)
    elif isinstance(layer, shapes.Spans):
        for name, low, high in layer.spans:
            colour = _colour(_OUTCOME_COLOURS.get(name, 2))
            axes.barh(name, high - low, 0.6, low, color=colour, edgecolor=colour)
        axes.grid(axis="x")


def _draw(axes: Axes, layer: shapes.Layer, chart: Chart) -> None:
    if isinstance(layer, shapes.Line):
        style = _DASHES[(layer.colour + layer.colour // len(_COLOURS)) % len(_DASHES)]
        (line,) = axes.plot(_floats(layer.x), _floats(layer.y), style, color=_colour(layer.colour))
        line.set(
            label=_printable(layer.label),
            linewidth=0.8 if layer.faint else 2,
            alpha=0.5 if layer.faint else 1,
        )
    elif isinstance(layer, shapes.Band):
        # A band drawn over another of its colour is darker, in the legend too.
        beneath = [
            b for b in chart.layers[: chart.layers.index(layer)] if isinstance(b, shapes.Band)
        ]
        alpha = 0.4 if any(band.colour == layer.colour for band in beneath) else 0.18
        ends = _floats(layer.x), _floats(layer.lower), _floats(layer.upper)
        axes.fill_between(
            *ends, color=_colour(layer.colour), alpha=alpha, linewidth=0, label=layer.label
        )
    elif isinstance(layer, shapes.Points):
        axes.plot(
            _floats(layer.x),
            _floats(layer.y),
            "o",
            color=_colour(layer.colour),
            markersize=4.5,
            label=layer.label,
        )
    elif isinstance(layer, shapes.Rule):
        first = layer is next(other for other in chart.layers if isinstance(other, shapes.Rule))
        rule = axes.axhline(layer.y or 0) if layer.x is None else axes.axvline(layer.x)
        rule.set(color=_INK, linestyle=":" if first else "-", linewidth=1.4, label=layer.label)
    else:
        _draw_categories(
            axes, layer, [bars for bars in chart.layers if isinstance(bars, shapes.Bars)]
        )


def _scale(axes: Axes, chart: Chart) -> None:
    along = [layer for layer in chart.layers if isinstance(layer, shapes.Line | shapes.Points)]
    if along and all(x is None or x % 1 == 0 for layer in along for x in layer.x):
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if isinstance(chart.layers[0], shapes.Grid | shapes.Spans | shapes.Pyramid):
        return
    if chart.log:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    elif chart.from_zero:
        highest = 1.04 * axes.get_ylim()[1]
        # A tiny risk must look tiny.
        axes.set_ylim(0, np.clip(highest, 0.1, 1.02) if chart.percent else highest)
    scale, unit = (100, "%") if chart.percent else (1, "")
    axes.yaxis.set_major_formatter(lambda value, _: f"{scale * value:,.8g}{unit}")


def drawn(chart: Chart, form: Literal["svg", "png"]) -> bytes:
    content = io.BytesIO()
    with _drawing, matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(7.5, 4.6), layout="constrained")
        axes = figure.add_subplot()
        axes.grid(axis="y")
        for layer in chart.layers:
            _draw(axes, layer, chart)
        _scale(axes, chart)
        axes.set_title(textwrap.fill(_printable(chart.title)[:200], 70), loc="left", weight="bold")
        axes.set(xlabel=_printable(chart.x_label)[:90], ylabel=_printable(chart.y_label)[:60])
        if labels := axes.get_legend_handles_labels()[1]:
            columns = min(len(labels), max(80 // (max(map(len, labels)) + 6), 1))
            figure.legend(loc="outside lower center", ncols=columns, frameon=False)
        metadata = (
            {"Date": None, "Creator": None, "Type": None, "Format": None} if form == "svg" else {}
        )
        figure.savefig(content, format=form, dpi=160, metadata=metadata)
    return content.getvalue()
