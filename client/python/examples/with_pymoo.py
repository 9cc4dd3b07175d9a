"""Places bricks for the lemmings with pymoo's NSGA-II."""

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

import gpeval
import gpeval.pymoo

with gpeval.connect() as client:
    problem = gpeval.pymoo.Problem(client, "twins", length=2, objectives=("distance", "bricks"))
    algorithm = NSGA2(
        pop_size=200,
        sampling=IntegerRandomSampling(),
        crossover=UniformCrossover(),
        mutation=PM(eta=3, vtype=float, repair=RoundingRepair()),
    )
    result = minimize(problem, algorithm, ("n_gen", 20), seed=1, save_history=True)
    best = result.F[:, 0].argmin()
    print("solved" if result.F[best, 0] == 0 else "missed", problem.decode(result.X[best]))
