"""How far the examples' gains carry: to each real ship in turn, and to a plume with its sources anywhere."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import yaml
from measure import DATA, report
from scipy.linalg import solve_continuous_lyapunov

from miwf_ros.problem import load_problem
from miwf_ros.problem.reader import bundled_examples
from miwf_ros.studies.comparison import Interval, trial

RIVALS = ("present_horizon", "present_gradient", "present_chosen_gradient", "nearest")
STRATEGIES = ("windowed_gradient", *RIVALS)
SHIP_SEEDS, LAYOUTS = 20, 100


def example(name):
    return yaml.safe_load(bundled_examples()[name].read_text())


def one_ship(ship, seed):
    """`solent`, where only this ship's position matters."""
    keys = example("solent")
    keys["verification"].update(quantity="position", targets=[ship])
    return keys


def scattered_sources(seed):
    """`plume`, with its sources moved to points drawn at random."""
    keys = example("plume")
    noise = np.diag(np.random.default_rng([seed, 5]).permutation(np.diag(keys["model"]["process_noise"])))
    keys["model"]["process_noise"] = noise
    return keys | {"prior_covariance": solve_continuous_lyapunov(np.array(keys["model"]["A"]), -noise)}


def squared_errors(make_keys, seed):
    problem = load_problem(make_keys(seed))
    return [trial(problem, strategy, seed).squared_error for strategy in STRATEGIES]


def row(name, squares):
    """From squared errors, (seeds, strategies)."""
    ours, *rivals = np.transpose(squares)
    return name, f"{ours.mean() ** 0.5:.3g}", *(Interval.of_ratio(ours, rival).root().text(".2f") for rival in rivals)


def main():
    os.environ["MIWF_DATA"] = str(DATA)
    heading = ("", "RMS error", *(f"/ {rival}" for rival in RIVALS))
    with ProcessPoolExecutor() as pool:
        squares = list(pool.map(partial(squared_errors, scattered_sources), range(LAYOUTS)))
        report(f"{STRATEGIES[0]} in {LAYOUTS} random layouts of the plume's sources", [heading, row("all", squares)])

        if not (DATA / "solent_ais.csv").exists():
            print(f"the ships are skipped: solent_ais.csv is not in {DATA}; see `miwf examples solent`")
            return
        ships = example("solent")["tracks"]["ids"]
        squares = np.array(
            [list(pool.map(partial(squared_errors, partial(one_ship, ship)), range(SHIP_SEEDS))) for ship in ships]
        )
        rows = [*map(row, ships, squares), row("all", squares.mean(axis=0))]
        report(f"{STRATEGIES[0]} when one ship's position matters, over {SHIP_SEEDS} seeds each", [heading, *rows])
