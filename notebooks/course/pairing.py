"""The same two arms, joined into people in different ways.

A notebook shows a still picture. The picture carries its numbers as metadata, from which the site makes a slider
(`docs/site/static/pairing.js`).
"""

import json

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display
from scipy.stats import norm

from tbrlib.plots import COLOURS

SLIDER_STOPS = np.arange(-10, 11) / 10
GOLDEN_RATIO = (1 + np.sqrt(5)) / 2


def pair_at(correlation, people):
    """For each untreated outcome, from lowest to highest, the rank of the treated outcome that goes with it.

    It is a Gaussian copula. Multiples of the golden ratio stand in for random noise, since they spread evenly, so that
    even a few people show the rates that a crowd would.
    """
    places = np.arange(people) + 0.5
    untreated, noise = norm.ppf(places / people), norm.ppf(places * GOLDEN_RATIO % 1)
    treated = correlation * untreated + np.sqrt(1 - correlation**2) * noise
    return treated.argsort().argsort()


def show_pairings(control, treated, pairings, label):
    """Draw two arms of one size, once for each of `pairings`: a title, and ranks as `pair_at` gives them."""
    control, treated = np.sort(control), np.sort(treated)
    figure, axes = plt.subplots(1, len(pairings), figsize=(2.2 * len(pairings), 4), sharey=True)
    for ax, (title, ranks) in zip(axes, pairings.items(), strict=True):
        effect = treated[ranks] - control
        for rate, rows, style in (("benefit", effect > 0, "-"), ("harm", effect < 0, "--")):
            ax.plot([0, 1], [control[rows], treated[ranks][rows]], style, color=COLOURS[rate], lw=0.9)
        for place, name, outcomes in ((0, "control", control), (1, "treated", treated)):
            ax.plot(np.full(len(outcomes), place), outcomes, "o", ms=3.5, color=COLOURS[name])
        ax.set(title=f"{title}\n{np.sum(effect > 0)} benefit, {np.sum(effect < 0)} harmed", xlim=(-0.25, 1.25))
        ax.set_xticks([0, 1], ["untreated", "treated"])
    axes[0].set_ylabel(label)

    stops = [{"correlation": r, "ranks": pair_at(r, len(control)).tolist()} for r in SLIDER_STOPS.tolist()]
    slider = {"control": control.round(6).tolist(), "treated": treated.round(6).tolist(), "stops": stops}
    display(figure, metadata={"pairing": json.dumps(slider | {"label": label, "colours": COLOURS})})
    plt.close(figure)
