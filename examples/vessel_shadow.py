"""
A blood vessel's shadow is taken over by the other eye
======================================================

Blood vessels lie in front of the retina, and each hides a thin band of the visual field from its
own eye. The other eye still sees that band.

After Giacomantonio and Goodhill (2007), we weaken the left eye's stimuli within one band, and ask
which eye comes to own the cortex that serves it. The finding is from that paper's abstract, and the
parameters are all ours.
"""

from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from matplotlib import pyplot

import elastinet as en
from elastinet.cortex import Experiment, Maps, Region, Rule, sweep

# %%
# The band runs down the middle of the field. A weight of 1 is the control.

HALF_WIDTH = 0.06
shadow = Rule(weight=1, eye="left", region=Region("band", HALF_WIDTH, angle=90))
experiment = Experiment(shape=(64, 64), beta=3, rules=[shadow])
with TemporaryDirectory() as folder:
    runs = sweep(experiment, {"rules.0.weight": [1, 0.6, 0.2]}, folder, seeds=5)
    all_maps = [run.maps() for run in runs]

# %%
# A centroid serves the band if its own position in the visual field lies within it.


def seeing_eye_share(maps: Maps) -> float:
    in_band = np.abs(maps.retinotopy[..., 1] - 0.5) < HALF_WIDTH
    return np.mean(maps.ocular_dominance[in_band] > 0)


weights = [run.settings["rules.0.weight"] for run in runs]
shares = pd.Series(map(seeing_eye_share, all_maps)).groupby(weights).agg(["mean", "sem"])
for weight, row in shares.iterrows():
    share = f"{row['mean']:.2f} +- {row['sem']:.2f}"
    print(f"At weight {weight:g}, the seeing eye has {share} of the band.")

# %%
# Draw one seed's map without and with the shadow, and the means with their standard errors. This
# cortex is only a few columns wide, so the shadow also lines up the stripes on either side of it.

figure, (plain, shaded, taken) = pyplot.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
en.reports.plot_map(all_maps[0], "ocular_dominance", plain, key=False).set_title("No shadow")
en.reports.plot_map(all_maps[-5], "ocular_dominance", shaded).set_title("A shadow of weight 0.2")
taken.errorbar(shares.index, shares["mean"], shares["sem"], fmt="o-", capsize=3)
taken.axhline(0.5, color="grey", linestyle="--")
taken.set(xlabel="weight of the shaded stimuli", ylabel="the seeing eye's share of the band")
en.reports.save_figure(figure, "out/vessel_shadow.png")
pyplot.show()
