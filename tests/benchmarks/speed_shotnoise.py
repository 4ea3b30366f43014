import numpy as np
from scipy.optimize import minimize

from xhydro_nqt.shotnoise._fitting.pulse_kernels import Rule, solve
from xhydro_nqt.shotnoise._fitting.search_kernels import Deep, _parameters, step_means, step_problem
from xhydro_nqt.shotnoise._simulation.routing_kernels import system_of

from .harness import gapless, in_nqts, ratio, report


def with_scipy(q, model):
    """The same compiled objective as a plain function, handed the fitted deep reservoir."""
    for row, flows in enumerate(q.values.astype(float)):
        deep = Deep(share=model.c.values[row, 3], lag=model.k.values[row, 3])
        rule = Rule(threshold=0.0, noise=float(model.noise.values[row]))
        for step in range(1, 8):
            means = step_means(flows, step, 0.9)

            def squares(point, means=means, step=float(step), rule=rule, deep=deep):
                system = system_of(*_parameters(point, deep), step)
                return solve(step_problem(means, step, rule), system, 1e-7)

            start = [0.49, np.log(3), 0.33, np.log(50)]
            bounds = [(0, 1), (-2.3, 7.6), (0, 0.999), (-2.3, 7.6)]
            minimize(squares, start, method="Nelder-Mead", bounds=bounds)


def run():
    q = gapless()[::3]
    report("default fit, in plain NQTs", in_nqts(q.shotnoise.fit, q, 2), at_most=11)
    poisson = in_nqts(lambda: q.shotnoise.fit(rainfall="moments"), q, 2)
    report("with Poisson storms, in plain NQTs", poisson)
    daily = in_nqts(lambda: q.shotnoise.fit(rainfall="moments", step_days=1), q, 2)
    report("and at one step, in plain NQTs", daily)
    some = q[::10]
    model = some.shotnoise.fit()
    slower = ratio(lambda: with_scipy(some, model), some.shotnoise.fit, 1)
    report("SciPy's Nelder-Mead over our fit", slower, at_least=20)
    model = q.shotnoise.fit()
    flows = model.shotnoise.simulate(50, seed=1)
    work = in_nqts(lambda: model.shotnoise.simulate(50, seed=1), flows)
    report("simulation, in plain NQTs of its output", work, at_most=1)
