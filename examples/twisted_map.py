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
# Sigma falls from 30 by 0.3% a step. The accelerated runs cover the same range in a tenth of the
# steps, with ten updates at each, so they cost the same. Our beta is four times their b1.

plain = Experiment(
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
methods = {"plain": plain, "accelerated": replace(plain, accelerate=True, steps=170, cycles=10)}
SEEDS = 3
B1 = np.array([0.007, 0.009, 0.03])
summaries = {}
with TemporaryDirectory() as folder:
    for name, experiment in methods.items():
        runs = sweep(experiment, {"beta": 4 * B1}, folder, seeds=SEEDS)
        summaries[name] = sweep_summary(runs).set_index(B1)
        if name == "plain":
            extremes = {B1[0]: runs[0].maps(), B1[-1]: runs[-SEEDS].maps()}

# %%
# A twisted map has about half of its pixels mirrored, and an untwisted one almost none.

for name, summary in summaries.items():
    for b1, row in summary.iterrows():
        print(
            f"With {name} updates at b1 = {b1}, {row.reversed_field_share_mean:.2f} +- "
            f"{row.reversed_field_share_sem:.2f} of the map is mirrored, and the energy is "
            f"{row.energy_mean:.1f} +- {row.energy_sem:.1f}."
        )

# %%
# Draw the sheet in the visual field at the weakest and the strongest smoothness, and the share that
# is mirrored.

figure, axes = pyplot.subplots(1, 3, figsize=(12, 4.5), layout="constrained")
for ax, (b1, maps) in zip(axes, extremes.items(), strict=False):
    en.reports.plot_retinotopy(maps, ax, view="field").set_title(f"b1 = {b1}")
for name, summary in summaries.items():
    share = summary["reversed_field_share_mean"]
    error = summary["reversed_field_share_sem"]
    axes[2].errorbar(B1, share, error, fmt="o-", capsize=3, label=f"{name} updates")
axes[2].set(xlabel="smoothness weight b1", ylabel="share of the map that is mirrored")
axes[2].legend()
en.reports.save_figure(figure, "out/twisted_map.png")
pyplot.show()
