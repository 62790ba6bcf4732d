"""
Theory gives the threshold and the spacing
==========================================

An orientation map forms only once sigma is below a threshold, and then has a definite spacing of
columns. Keil and Wolf (2011) derived both, for a cortex whose retinotopy is held fixed.

Here :func:`elastinet.cortex.predict` gives the theory's values, and we run a cortex with no edges
just either side of the threshold. The parameters are all ours, and the formulae were not checked
against the paper.
"""

from dataclasses import replace
from tempfile import TemporaryDirectory

import pandas as pd
from matplotlib import pyplot

import elastinet as en
from elastinet.cortex import Experiment, predict, sweep, sweep_summary

# %%
# For each of three betas, run three seeds at 2% above the predicted threshold, and at 2% below.

torus = Experiment(
    shape=(48, 48),
    visual_field={"values": 24, "size": 3, "wrapped": True},
    ocular_dominance=None,
    orientation={"values": 8},
    fixed_retinotopy=True,
    steps=30,
    cycles=10,
)
rows = []
with TemporaryDirectory() as folder:
    for beta in (1, 10, 40):
        experiment = replace(torus, beta=beta)
        theory = predict(experiment)
        sigmas = [1.02 * theory["or_threshold"], 0.98 * theory["or_threshold"]]
        runs = sweep(experiment, {"fixed_sigma": sigmas}, folder, seeds=3)
        above, below = sweep_summary(runs).itertuples()
        rows.append(
            {
                "beta": beta,
                "threshold": theory["or_threshold"],
                "formed_above": above.or_segregated_mean,
                "formed_below": below.or_segregated_mean,
                "predicted": theory["or_spacing"],
                "measured": below.or_fourier_peak_mean,
                "error": below.or_fourier_peak_sem,
            }
        )
    last_maps = runs[-1].maps()
findings = pd.DataFrame(rows)

for row in findings.itertuples():
    print(
        f"Beta {row.beta}: a map formed in {row.formed_above:.0%} of runs above the threshold of "
        f"{row.threshold:.3f}, and in {row.formed_below:.0%} below it. Its spacing was "
        f"{row.measured:.2f} +- {row.error:.2f} pixels, against {row.predicted:.2f} in theory."
    )

# %%
# Draw a map, and the measured spacings beside the theory's curve. Only whole numbers of waves fit
# round the sheet, so the spacing can take only some values.

figure, (picture, spacings) = pyplot.subplots(1, 2, figsize=(9.5, 3.8), layout="constrained")
en.reports.plot_map(last_maps, "orientation", picture).set_title("Beta 40, just below threshold")
betas = [0.5, 1, 2, 5, 10, 20, 40, 80]
curve = [predict(replace(torus, beta=beta))["or_spacing"] for beta in betas]
spacings.semilogx(betas, curve, label="theory")
spacings.errorbar(findings.beta, findings.measured, findings.error, fmt="o", label="measured")
spacings.set(xlabel="beta", ylabel="spacing (pixels)")
spacings.legend()
en.reports.save_figure(figure, "out/threshold_and_spacing.png")
pyplot.show()
