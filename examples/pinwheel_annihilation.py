"""
Pinwheels annihilate during development
=======================================

A pinwheel is a point round which every orientation is represented. A young map has many. If
development goes on, pinwheels of opposite sign drift together and cancel.

After Wolf and Geisel (1998), we hold sigma just below the threshold at which the orientation map
forms, on a cortex with no edges, and follow the pinwheels. The parameters are all ours, and that
finding was not checked against the paper.
"""

from dataclasses import replace

import pandas as pd
from matplotlib import pyplot

import elastinet as en
from elastinet.cortex import Experiment, Maps, time_course

# %%
# Run four seeds for 500 updates, and measure the map after every 50. Step 0 is left out, since it
# is still the random start. Density is the number of pinwheels in a squared column spacing.

experiment = Experiment(
    shape=(64, 64),
    beta=1,
    visual_field={"values": 20, "size": 2, "wrapped": True},
    ocular_dominance=None,
    fixed_sigma=0.125,
    steps=501,
)
runs = [replace(experiment, seed=seed).run(snapshots=50) for seed in range(4)]
courses = pd.concat(time_course(run, ["pinwheels", "pinwheel_density"]) for run in runs)
course = courses.query("step > 0").groupby("step").agg(["mean", "sem"])

for step in (50, 500):
    count = course.loc[step, "pinwheels"]
    density = course.loc[step, "pinwheel_density"]
    print(
        f"After {step} updates: {count['mean']:.0f} +- {count['sem']:.0f} pinwheels, at a density "
        f"of {density['mean']:.2f} +- {density['sem']:.2f}."
    )

# %%
# Draw the first seed's map early and late, and the mean density with its standard error.

figure, (early, late, falling) = pyplot.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
en.reports.plot_map(Maps.from_run(runs[0], 1), "orientation", early, pinwheels=True, key=False)
en.reports.plot_map(Maps.from_run(runs[0]), "orientation", late, pinwheels=True)
early.set_title("After 50 updates")
late.set_title("After 500 updates")
density = course["pinwheel_density"]
falling.errorbar(density.index, density["mean"], density["sem"], fmt="o-", markersize=4)
falling.set(xlabel="updates", ylabel="pinwheels per squared spacing", title="Pinwheel density")
en.reports.save_figure(figure, "out/pinwheel_annihilation.png")
pyplot.show()
