"""The FQN paper's figure of updates a second against w, with our curves added."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
STYLES = {
    "detect": ("#0072B2", "o-"),
    "rolling": ("#009E73", "s-"),
    'method="paper"': ("#56B4E9", "^-"),
    "Authors' FQN": ("#D55E00", "v--"),
    "Authors' Nunkesser": ("#777777", "x--"),
}


def draw_plot(
    rates: Mapping[tuple[str, int], Mapping[str, float]], half_windows: Sequence[int], path: Path
) -> None:
    """`rates` holds, by distribution and w, the updates a second of each curve."""
    figure = Figure(figsize=(11, 8), layout="constrained")
    figure.subplots(3, 4, sharex=True, sharey=True)
    names = dict.fromkeys(name for name, _ in rates)
    for panel, name in zip(figure.axes, names, strict=True):
        for curve, (colour, style) in STYLES.items():
            if curve in rates[name, half_windows[0]]:
                points = [rates[name, w][curve] for w in half_windows]
                panel.plot(half_windows, points, style, color=colour, markersize=4, label=curve)
        panel.set(title=name, yscale="log", xticks=half_windows)
        panel.grid(alpha=0.3)
    figure.supxlabel("Half window, w")
    figure.supylabel("Updates a second")
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
