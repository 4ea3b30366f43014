"""Draw the README's figure: python -m tests.tools.readme_figure"""

from pathlib import Path

import matplotlib.pyplot as plt

import xhydro_nqt as xn

from .pictures import small_png

q = xn.datasets.delaware().sel(station="01440000")
generator = q.pnqt.fit_generator()
inflow = generator.pnqt.simulate(80, realizations=100, seed=1)
sizes = [0, 2, 5, 10, 15, 20, 30, 40, 50, 60]  # hm3
outlook = generator.pnqt.forecast(q, 90, issued="2024-06-30", realizations=2000, seed=1)

figure, axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained", width_ratios=[4, 4, 5])
xn.plot.return_levels(q.fdc.high_flow(100, peak=True), ax=axes[0])
yields = (xn.reservoir.firm_yield(flows, sizes) for flows in (inflow, q))
xn.plot.storage_yield(*yields, ax=axes[1])
xn.plot.fan(outlook, q, band=[0.5, 0.9], history=45, ax=axes[2])
questions = ["How large a flood?", "How much storage?", "What comes next?"]
for ax, question in zip(axes, questions, strict=True):
    ax.set_title(question, fontweight="bold")
figure.savefig(path := Path(__file__).parents[2] / "docs/flat-brook.png", dpi=120)
path.write_bytes(small_png(path.read_bytes()))
