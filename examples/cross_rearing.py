"""
Cross-rearing moves pinwheels off the centres of eye columns
============================================================

Pinwheels normally lie near the middle of an eye's column, away from the borders between the eyes.
Cloherty and others (2016) reared animals with one eye on vertical stripes and the other on
horizontal ones, and the pinwheels moved off those centres.

We favour a different orientation in each eye, and measure the distance from a pinwheel to the
nearest border, as a multiple of that from any point. The finding is from that paper's abstract, and
the parameters are all ours. It appears at our strongest rearing; at a weight of 3 the change is
within the error.
"""

from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from matplotlib import pyplot

import elastinet as en
from elastinet.cortex import Experiment, Rule, sweep, sweep_results

# %%
# Run three strengths of rearing, with five seeds each. A weight of 1 is the control.

control = Experiment(
    visual_field={"values": 20},
    ocular_dominance={"half_range": 0.06},
    orientation={"radius": 0.08, "values": 6},
    sigma_start=0.06,
    sigma_stop=0.03,
    steps=70,
)
tables = []
first_maps = {}
with TemporaryDirectory() as folder:
    for weight in (1, 3, 5):
        left = Rule(weight=weight, eye="left", orientations=[0])
        right = Rule(weight=weight, eye="right", orientations=[90])
        runs = sweep(replace(control, rules=[left, right]), {}, folder, seeds=5)
        tables.append(sweep_results(runs).assign(weight=weight))
        first_maps[weight] = runs[0].maps()
results = pd.concat(tables).set_index("weight")

ratios = results["pinwheel_border_distance"] / results["pinwheel_border_distance_chance"]
distances = ratios.groupby("weight").agg(["mean", "sem"])
for weight, row in distances.iterrows():
    print(
        f"At weight {weight}, pinwheels are {row['mean']:.2f} +- {row['sem']:.2f} times as far "
        "from an eye border as chance would put them."
    )

# %%
# Draw a map from each extreme, and that ratio. The last panel cuts each eye's territory into five
# equal parts, from its centre to its border, and counts the pinwheels in each.

figure, axes = pyplot.subplots(2, 2, figsize=(9.5, 8), layout="constrained")
for ax, weight in zip(axes[0], (1, 5), strict=True):
    en.reports.plot_contours(first_maps[weight], ax).set_title(f"Weight {weight}")
axes[1, 0].errorbar(distances.index, distances["mean"], distances["sem"], fmt="o-", capsize=3)
axes[1, 0].axhline(1, color="grey", linestyle="--")
axes[1, 0].set(
    xlabel="weight of each eye's orientation", ylabel="distance to a border, over chance"
)

counts = results[[f"pinwheel_eye_bins_{k}" for k in range(5)]]
for weight, shares in counts.div(counts.sum(axis=1), axis=0).groupby("weight"):
    axes[1, 1].errorbar(np.arange(5), shares.mean(), shares.sem(), label=f"weight {weight}")
axes[1, 1].axhline(0.2, color="grey", linestyle="--")
axes[1, 1].set_xticks([0, 4], ["centre", "border"])
axes[1, 1].set(xlabel="part of an eye's column", ylabel="share of the pinwheels")
axes[1, 1].legend()
en.reports.save_figure(figure, "out/cross_rearing.png")
pyplot.show()
