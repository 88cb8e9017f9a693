"""What windowed planning gains in each example, and how far that carries: to each real ship, and to any plume."""

import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import yaml
from measure import DATA, report
from scipy.linalg import solve_continuous_lyapunov

from miwf_ros.problem import load_problem
from miwf_ros.problem.document import bundled_examples
from miwf_ros.studies.comparison import Interval, trial

OURS = "windowed_gradient"
REFERENCE = "present_horizon"
SEEDS = {"escort": 30, "tracking": 15, "team": 10, "solent": 6, "each ship": 6, "plume": 200, "weather": 200}
LAYOUTS = 100
ALL_ALIKE = (OURS, "windowed_horizon", "pointwise_gradient", "present_gradient", REFERENCE, "nearest")
ONE_PART = (*ALL_ALIKE, "present_chosen_gradient")
RIVALS = (REFERENCE, "present_gradient", "present_chosen_gradient", "nearest")


def example(name, seed=None):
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


def one_seed(make_keys, strategies, seed):
    problem = load_problem(make_keys(seed))
    return [trial(problem, strategy, seed) for strategy in strategies]


def trials(pool, make_keys, strategies, seeds):
    """Each strategy's, by its name."""
    by_seed = pool.map(partial(one_seed, make_keys, strategies), range(seeds))
    return dict(zip(strategies, zip(*by_seed, strict=True), strict=True))


def scores(results, field="squared_error"):
    return np.array([getattr(result, field) for result in results])


def error_ratio(first, second):
    return Interval.of_ratio(first, second).root().text(".2f")


def report_example(pool, name, strategies):
    results = trials(pool, partial(example, name), strategies, SEEDS[name])
    reference = scores(results[REFERENCE])
    rows = [("strategy", "RMS error", f"/ {REFERENCE}", f"/ {OURS}", "skill", "nats", "NEES", "lost tracks")]
    for strategy, own in results.items():
        squares = scores(own)
        ratios = error_ratio(squares, reference), error_ratio(squares, scores(results[OURS]))
        means = [f"{scores(own, field).mean():.3g}" for field in ("skill", "information", "nees", "lost_tracks")]
        rows.append((strategy, f"{squares.mean() ** 0.5:.3g}", *ratios, *means))
    report(f"{name} over {SEEDS[name]} seeds; the floor is {results[OURS][0].error_floor:.3g}", rows)


def rival_squares(pool, make_keys, seeds):
    """(strategies, seeds): ours, and then the rivals'."""
    return np.array([scores(own) for own in trials(pool, make_keys, (OURS, *RIVALS), seeds).values()])


def report_rivals(title, squares_by_case):
    rows = [("", "RMS error", *(f"/ {rival}" for rival in RIVALS))]
    for case, (ours, *rivals) in squares_by_case.items():
        rows.append((case, f"{ours.mean() ** 0.5:.3g}", *(error_ratio(ours, rival) for rival in rivals)))
    report(title, rows)


def report_ships(pool):
    if not (DATA / "solent_ais.csv").exists():
        print(f"the ships are skipped: solent_ais.csv is not in {DATA}; see `miwf examples solent`")
        return
    report_example(pool, "solent", ALL_ALIKE)
    seeds = SEEDS["each ship"]
    squares = {ship: rival_squares(pool, partial(one_ship, ship), seeds) for ship in example("solent")["tracks"]["ids"]}
    squares["pooled"] = np.mean(list(squares.values()), axis=0)
    report_rivals(f"{OURS} when one ship's position matters, over {seeds} seeds each", squares)


def main(workers=None):
    os.environ["MIWF_DATA"] = str(DATA)
    with ProcessPoolExecutor(workers) as pool:
        report_example(pool, "escort", ONE_PART)
        report_example(pool, "tracking", ALL_ALIKE)
        report_example(pool, "team", ALL_ALIKE)
        report_ships(pool)
        report_example(pool, "plume", ONE_PART)
        report_example(pool, "weather", ONE_PART)
        squares = rival_squares(pool, scattered_sources, LAYOUTS)
        report_rivals(f"{OURS} in {LAYOUTS} random layouts of the plume's sources", {"all": squares})
