"""One colour for one thing, in figures and pages alike."""

COLOURS = {"benefit": "#0072B2", "harm": "#D55E00", "treated": "#009E73", "control": "#555555"}
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""
