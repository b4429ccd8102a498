"""Draw the README's picture: python examples/picture.py OUT.png"""

import sys

from matplotlib.figure import Figure

import lifebayes as lb

model = lb.Model(lb.example("wingo"), "weibull")
fit = model.fit(seed=1)
figure = Figure(figsize=(12.5, 3.5), layout="constrained")
left, middle, right = figure.subplots(1, 3)
lb.plots.reliability(fit, left)
lb.plots.posterior(model.fit("quadrature"), "scale", middle)
lb.plots.crosscheck(model.crosscheck("scale", nuts=fit), ax=right)
figure.savefig(sys.argv[1], dpi=110)
