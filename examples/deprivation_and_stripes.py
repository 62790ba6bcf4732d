"""
Deprivation and stripe rearing shift the maps
=============================================

Cortex is shared out according to experience. An eye that is partly closed during development loses
territory, and an orientation that is seen more than the others gains it.

After Carreira-Perpiñán, Lister and Goodhill (2005), we model both by weighing the stimuli. The
parameters are all ours, and those findings were not checked against the paper.
"""

from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib import pyplot

import elastinet as en
from elastinet.cortex import Experiment, Overrepresentation, sweep, sweep_summary

# %%
# Weaken the left eye, and separately favour 90 degrees. A weight of 1 is the control.

control = Experiment(shape=(64, 64), beta=3)
in_stripes = replace(control, overrepresentation=Overrepresentation(orientations=[90]))
with TemporaryDirectory() as folder:
    deprived = sweep(control, {"deprivation.weight": [1, 0.6, 0.3]}, folder, seeds=5)
    striped = sweep(in_stripes, {"overrepresentation.weight": [1, 2, 4]}, folder, seeds=5)
    most_deprived = deprived[-1].maps()
    most_striped = striped[-1].maps()
eyes = sweep_summary(deprived).set_index("deprivation.weight")
orientations = sweep_summary(striped).set_index("overrepresentation.weight")

# %%
# The histogram of orientations has twelve bins, centred on 0, 15, ... 165 degrees. Bin 6 is at 90.

for weight, row in eyes.iterrows():
    share = f"{row.left_eye_share_mean:.3f} +- {row.left_eye_share_sem:.3f}"
    print(f"At weight {weight:g}, the left eye has {share} of the cortex.")
for weight, row in orientations.iterrows():
    share = f"{row.orientation_histogram_6_mean:.3f} +- {row.orientation_histogram_6_sem:.3f}"
    print(f"At weight {weight:g}, the bin at 90 degrees has {share} of the cortex.")

# %%
# Draw a map from the strongest rearing of each kind, and the means with their standard errors.

figure, axes = pyplot.subplots(2, 2, figsize=(9.5, 7.5), layout="constrained")
en.reports.plot_map(most_deprived, "ocular_dominance", axes[0, 0])
axes[0, 0].set_title("The left eye at weight 0.3")
en.reports.plot_sweep(deprived, "left_eye_share", axes[0, 1])
en.reports.plot_map(most_striped, "orientation", axes[1, 0])
axes[1, 0].set_title("90 degrees at weight 4")
for weight, row in orientations.iterrows():
    means = [row[f"orientation_histogram_{k}_mean"] for k in range(12)]
    errors = [row[f"orientation_histogram_{k}_sem"] for k in range(12)]
    axes[1, 1].errorbar(15 * np.arange(12), means, errors, label=f"weight {weight:g}")
axes[1, 1].set(xlabel="preferred orientation (degrees)", ylabel="share of the cortex")
axes[1, 1].legend()
en.reports.save_figure(figure, "out/deprivation_and_stripes.png")
pyplot.show()
