"""
Less correlated eyes give wider stripes
=======================================

The two eyes of an animal with a squint see different things. In the elastic net, eyes whose inputs
are less correlated lie farther apart in the stimulus space: their ``half_range`` is larger.

After Goodhill and Willshaw (1990) and Goodhill and Cimponeriu (2000), we look for two effects. The
stripes of ocular dominance should widen, and that map should form before the orientation map, not
after it. The parameters are all ours, and those findings were not checked against the papers.
"""

from tempfile import TemporaryDirectory

from matplotlib import pyplot

import elastinet as en
from elastinet.cortex import Experiment, sweep, sweep_summary

# %%
# Run three distances between the eyes, with five seeds each.

SEEDS = 5
experiment = Experiment(shape=(64, 64), beta=3, sigma_start=0.25, steps=80)
with TemporaryDirectory() as folder:
    runs = sweep(
        experiment, {"ocular_dominance.half_range": [0.10, 0.14, 0.20]}, folder, seeds=SEEDS
    )
    first_maps = [run.maps() for run in runs[::SEEDS]]
summary = sweep_summary(runs).set_index("ocular_dominance.half_range")

# %%
# Sigma falls during a run, so the map that emerges at the higher sigma forms first.

for half_range, row in summary.iterrows():
    print(
        f"Half-range {half_range:.2f}: stripes repeat every {row.od_mean_wavelength_mean:.1f} +- "
        f"{row.od_mean_wavelength_sem:.1f} pixels. They emerge at sigma "
        f"{row.od_critical_sigma_mean:.4f} +- {row.od_critical_sigma_sem:.4f}, and orientation at "
        f"{row.or_critical_sigma_mean:.4f} +- {row.or_critical_sigma_sem:.4f}."
    )

# %%
# Draw the first seed's maps, and the means with their standard errors.

figure, axes = pyplot.subplots(2, 3, figsize=(11, 7), layout="constrained")
for ax, half_range, maps in zip(axes[0], summary.index, first_maps, strict=True):
    en.reports.plot_map(maps, "ocular_dominance", ax, key=False)
    ax.set_title(f"Half-range {half_range:.2f}")
en.reports.plot_sweep(runs, "od_mean_wavelength", axes[1, 0])
en.reports.plot_sweep(runs, "od_critical_sigma", axes[1, 1])
en.reports.plot_sweep(runs, "or_critical_sigma", axes[1, 2])
axes[1, 2].sharey(axes[1, 1])
en.reports.save_figure(figure, "out/eye_correlation.png")
pyplot.show()
