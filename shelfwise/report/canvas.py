"""One look for every chart. Labels are drawn as they are, never read as formulas."""

import io
import warnings
from collections.abc import Callable

from matplotlib import rc_context, rcsetup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, GREY, INK = "#1f6f8b", "#c77700", "#a9b3be", "#1d2733"

_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    "axes.prop_cycle": rcsetup.cycler(color=[BLUE, ORANGE, "#5b8c3e", "#8a4f9e", "#b23a48", GREY]),
    "date.converter": "concise",
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}


def draw(paint: Callable[[Axes], object], title: str, height: float = 3.0, width: float = 8.6) -> bytes:
    """The PNG of what `paint` puts on fresh axes, with sizes in inches. One chart gives one set of bytes."""
    with rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        # A name in a script that the font lacks shows as boxes here, and in full in the table beside it.
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        axes = figure.add_subplot(title=title)
        paint(axes)
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return image.getvalue()
