import copy
import pickle
import random
import runpy

import pytest
from cluster import ROOT
from deap import algorithms, base, creator, tools

import gpeval
import gpeval.deap

creator.create("Costs", base.Fitness, weights=(-1, -1))
creator.create("Genome", list, fitness=creator.Costs)


def make_toolbox(client, problem="flip"):
    toolbox = base.Toolbox()
    gpeval.deap.Evaluator(client, problem, ("distance", "steps")).register(toolbox)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=60, indpb=0.1)  # past the alphabet
    toolbox.register("select", tools.selTournament, tournsize=3)
    return toolbox


def evolve(client, algorithm):
    random.seed(7)
    population = [creator.Genome(random.choices(range(53), k=10)) for _ in range(200)]
    final, _ = algorithm(population, make_toolbox(client), cxpb=0.4, mutpb=0.4, ngen=8, verbose=False)
    return [(list(individual), individual.fitness.values) for individual in final]


def mu_plus_lambda(population, toolbox, **options):
    return algorithms.eaMuPlusLambda(population, toolbox, 200, 300, **options)


@pytest.mark.parametrize("algorithm", [algorithms.eaSimple, mu_plus_lambda])
def test_a_seeded_run_is_the_same_on_one_and_three_workers(cluster, algorithm):
    cluster.serve()
    cluster.worker()
    with gpeval.connect(cluster.address) as client:
        alone = evolve(client, algorithm)
        cluster.worker()
        cluster.worker("--simd", "portable")
        assert evolve(client, algorithm) == alone
        assert min(values for _, values in alone)[0] < client.evaluate("flip", ["-"])["distance"][0]


def test_an_invalid_individual_is_the_worst_whatever_the_weights(client):
    creator.create("Longest", base.Fitness, weights=(-1, 1))
    creator.create("Marathon", list, fitness=creator.Longest)
    toolbox = make_toolbox(client)
    individuals = [creator.Genome([999]), creator.Marathon([999])]
    assert toolbox.map(toolbox.evaluate, individuals) == [(gpeval.WORST, gpeval.WORST), (gpeval.WORST, 0)]


def test_map_takes_nothing_and_other_functions(client):
    toolbox = make_toolbox(client)
    assert toolbox.map(toolbox.evaluate, []) == []
    assert toolbox.map(abs, [-1]) == [1]
    assert toolbox.map(max, [1], [2]) == [2]


def test_a_decorated_evaluate_still_makes_one_call(client):
    toolbox = make_toolbox(client)
    individuals = [creator.Genome([1] * length) for length in range(50)]
    plain = toolbox.map(toolbox.evaluate, individuals)
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda individual: len(individual) > 0, 77))
    toolbox.decorate("evaluate", lambda inner: lambda individual: tuple(2 * value for value in inner(individual)))
    before = client.status()["tasks"]
    assert toolbox.map(toolbox.evaluate, individuals) == [(154, 154)] + [(2 * a, 2 * b) for a, b in plain[1:]]
    assert client.status()["tasks"] - before < 10


def test_a_decorator_may_change_the_individual(client):
    toolbox = make_toolbox(client)
    toolbox.decorate("evaluate", lambda inner: lambda individual: inner([*individual, 1]))
    assert [steps for _, steps in toolbox.map(toolbox.evaluate, [[1], [1, 1, 1]])] == [2, 4]


def test_an_evaluator_pickles_and_copies(client):
    evaluator = gpeval.deap.Evaluator(client, "flip", ["solved"], encode=" ".join)
    for twin in (
        pickle.loads(pickle.dumps(gpeval.deap.Evaluator(client, "flip", ["solved"]))),
        copy.deepcopy(evaluator),
    ):
        assert twin(["claw", "R", "claw", "L", "call1"]) == (1,)


def test_the_example_solves_its_problem(capsys):
    runpy.run_path(str(ROOT / "client/python/examples/with_deap.py"))
    assert capsys.readouterr().out.startswith("solved ")
