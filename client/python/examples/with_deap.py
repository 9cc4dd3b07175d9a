"""Evolves a Cargo-Bot program with DEAP's stock eaMuPlusLambda."""

import random

from deap import algorithms, base, creator, tools

import gpeval
import gpeval.deap

creator.create("Fitness", base.Fitness, weights=(1, -1))
creator.create("Program", list, fitness=creator.Fitness)
random.seed(1)

with gpeval.connect() as client:
    toolbox = base.Toolbox()
    evaluator = gpeval.deap.Evaluator(client, "flip", objectives=("solved", "distance"))
    evaluator.register(toolbox)

    tokens = len(evaluator.description.alphabet)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=tokens - 1, indpb=0.15)
    toolbox.register("select", tools.selTournament, tournsize=3)
    population = [creator.Program(random.choices(range(tokens), k=12)) for _ in range(500)]

    best = tools.HallOfFame(1)
    algorithms.eaMuPlusLambda(population, toolbox, 500, 1000, 0.3, 0.7, ngen=25, halloffame=best, verbose=False)
    print("solved" if best[0].fitness.values[0] else "missed", evaluator.description.decode(best[0]))
