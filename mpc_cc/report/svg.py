"""Figures as SVG elements that can share one page."""

import io
import re

import matplotlib
from matplotlib.figure import Figure


def inline_svg(figure: Figure, name: str) -> str:
    """Text stays text. `name` keeps this figure's element ids apart from the others'."""
    document = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure.savefig(document, format="svg")
    svg = document.getvalue()
    svg = svg[svg.index("<svg") :]
    # matplotlib escapes "<" in text, so these patterns can only match its own markup.
    svg = re.sub(r"<(metadata|style)\b.*?</\1>", "", svg, flags=re.DOTALL)
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return re.sub(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', r"<svg \1>", svg, count=1)
