"""
A map twists when smoothness is weak
====================================

Most visual areas hold the visual field one way round. Area DM holds part of it as it is, and part
as its mirror image, so its map is twisted. Yu and others (2020, Science Advances 6, eaaz8673) grew
this twist in an elastic net whose edge is tied to the neighbouring area. In their code it appears
when the smoothness weight b1 is 0.007, and not when it is 0.009.

The sheet, the stimuli, the border and the schedule are theirs. The method of descent is ours: they
used RMSProp, and we use the elastic net's own update, and then accelerated updates.

The twist appears, and a strong enough smoothness removes it. Their untwisted map at 0.009 does not
appear: both of our methods end in a twisted one there.
"""

from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from matplotlib import pyplot
from scipy.special import erfinv

import elastinet as en
from elastinet.cortex import Experiment, FixedPoints, VisualField, sweep, sweep_summary

# %%
# About 300 stimuli fill half of the visual field, from 0.5 to 10 degrees, on a sunflower spiral. A
# position is a height and then a distance to the right.

eccentricities = np.linspace(0.5 ** (4 / 3), 10 ** (4 / 3), 600) ** (3 / 4)
angles = np.arange(600) * np.pi * (3 - np.sqrt(5))
spiral = eccentricities[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])
positions = spiral[spiral[:, 1] > 0]

# %%
# Thirty fixed points beside one long edge stand for the neighbouring area's border, which serves
# the horizontal meridian.

along_border = np.linspace(0, 5.5, 30)
meridian = np.exp(1.7162 + 3.6761 * erfinv(0.0923636 * along_border - 0.306111))
border = FixedPoints(["left"], np.column_stack([np.zeros(30), meridian]), strength=0.2, links=3)

# %%
# Sigma falls from 30 by 0.3% a step. Our beta is four times their b1.

experiment = Experiment(
    shape=(30, 15),
    sheet="eight-neighbour",
    normalise=False,
    fixed_points=border,
    visual_field=VisualField(positions=positions),
    ocular_dominance=None,
    orientation=None,
    init="random",
    sigma_start=30,
    sigma_stop=30 * 0.997**1699,
    steps=1700,
)

# %%
# Run three seeds at three weights. The accelerated runs cover the same range of sigma in a tenth of
# the steps, with ten updates at each, so they cost the same.

SEEDS = 3
accelerated = replace(experiment, accelerate=True, steps=170, cycles=10)
names = ["b1 = 0.007", "b1 = 0.009", "b1 = 0.03", "b1 = 0.009, accelerated"]
with TemporaryDirectory() as folder:
    plain_runs = sweep(experiment, {"beta": [4 * 0.007, 4 * 0.009, 4 * 0.03]}, folder, seeds=SEEDS)
    fast_runs = sweep(accelerated, {"beta": [4 * 0.009]}, folder, seeds=SEEDS)
    first_maps = [run.maps() for run in (plain_runs + fast_runs)[::SEEDS]]
summary = pd.concat([sweep_summary(plain_runs), sweep_summary(fast_runs)]).set_axis(names)

# %%
# A twisted map has about half of its pixels mirrored, and an untwisted one almost none.

for name, row in summary.iterrows():
    print(
        f"With {name}, {row.reversed_field_share_mean:.3f} +- {row.reversed_field_share_sem:.3f} "
        f"of the map is mirrored, and the energy is {row.energy_mean:.1f} +- {row.energy_sem:.1f}."
    )

# %%
# Draw each case's field sign, which says where the map is mirrored, above its retinotopy. The fixed
# points lie along the left edge.

figure, axes = pyplot.subplots(2, 4, figsize=(11, 8), layout="constrained")
for (above, below), name, maps in zip(axes.T, names, first_maps, strict=True):
    en.reports.plot_field_sign(maps, above).set_title(name)
    en.reports.plot_retinotopy(maps, below, view="field").set_title("")
en.reports.save_figure(figure, "out/twisted_map.png")
pyplot.show()
