"""What the peers distribute: Cargo-Bot in plain Python, as a DEAP user would write it, and our compiled kernel."""

import ctypes
import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

COLUMNS = 7
HEIGHT_LIMIT = 6
STEP_LIMIT = 200
Stacks = list[list[str]]


def cleanup_distance(stacks: Stacks, goal: Stacks) -> int:
    depths = [{colour: len(stack) - i for i, colour in enumerate(stack)} for stack in stacks]
    total = 100 * abs(sum(map(len, stacks)) - sum(map(len, goal)))
    for stack, wanted, own in zip(stacks, goal, depths, strict=True):
        height = len(stack)
        excess = max(0, height - len(wanted))
        total += excess * (excess + 1) // 2
        for i, colour in enumerate(wanted):
            found = [depth[colour] for depth in depths if colour in depth]
            if not found or (i < height and stack[i] == colour):
                continue
            fill, clear = max(0, i + 1 - height), height - i if height > i + 1 else 0
            fetch = max(fill, min(found))
            if own.get(colour) != fetch:
                total += clear + fetch + fill
            else:
                total += clear + 1 if fetch < clear else 2 * fetch - (height - i) + 1
    return total


@dataclass(frozen=True)
class PythonEmulator:
    """For one case with the default settings."""

    problem_text: str
    alphabet: tuple[str, ...]

    def __call__(self, candidates: Sequence[Sequence[int]]) -> NDArray[np.int32]:
        case = json.loads(self.problem_text)["cargobot"]["cases"][0]
        start, goal = ([stack.split() for stack in case[side]] for side in ("stacks", "goal"))
        words = [word.partition("_")[::2] for word in self.alphabet]
        return np.array(
            [self.run([words[token] for token in tokens], start, goal) for tokens in candidates], np.int32
        ).T

    @staticmethod
    def run(tokens: list[tuple[str, str]], start: Stacks, goal: Stacks) -> tuple[int, ...]:
        subroutines: dict[str, list[tuple[str, str]]] = {f"call{n}": [] for n in "1234"}
        filling = subroutines["call1"]
        for name, suffix in tokens:
            if name == "prog":
                filling = subroutines["call" + suffix]
            else:
                filling.append((name, suffix))
        stacks = [list(stack) for stack in start]
        to_do = subroutines["call1"][::-1]
        held, claw, solved = "none", 0, stacks == goal
        steps = moves = crashes = topples = 0
        while to_do and not solved and steps < STEP_LIMIT:
            name, condition = to_do.pop()
            steps += 1
            if condition and condition != held and (condition != "any" or held == "none"):
                continue
            if name == "claw":
                moves += 1
                if held != "none":
                    stacks[claw].append(held)
                    held = "none"
                elif stacks[claw]:
                    held = stacks[claw].pop()
                solved = stacks == goal
            elif name in subroutines:
                to_do += reversed(subroutines[name])
            else:
                target = claw - 1 if name == "L" else claw + 1
                if 0 <= target < len(stacks):
                    claw = target
                    moves += 1
                else:
                    crashes += 1
                topples += len(stacks[claw]) > HEIGHT_LIMIT
        size = sum(map(len, subroutines.values()))
        return solved, cleanup_distance(stacks, goal), steps, moves, crashes, topples, size


@functools.cache
def open_kernel(library_path: str, problem_text: str) -> tuple[Any, ctypes.c_void_p]:
    library = ctypes.CDLL(library_path)
    library.gpeval_open.restype = ctypes.c_void_p
    return library, ctypes.c_void_p(library.gpeval_open(problem_text.encode()))


@dataclass(frozen=True)
class CompiledKernel:
    library_path: str
    problem_text: str

    def __call__(self, candidates: NDArray[np.uint8]) -> NDArray[np.int32]:
        library, kernel = open_kernel(self.library_path, self.problem_text)
        tokens = np.ascontiguousarray(candidates)
        columns = np.empty((COLUMNS, len(tokens)), np.int32)
        library.gpeval_evaluate(kernel, tokens.ctypes, *tokens.shape, columns.ctypes)
        return columns
