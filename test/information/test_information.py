"""The one number, against known answers, the paper's route and an independent oracle."""

import numpy as np
import pytest
from paper_route import filter_form, smoother_form
from sampled_gaussian import sampled_information
from scipy.linalg import block_diag
from support import case, expected, random_covariance, random_system

from miwf_ros.api import evaluate_problem
from miwf_ros.errors import InputError, NumericalError
from miwf_ros.information import Snapshot, evaluate
from miwf_ros.models import Leg, LinearModel, Verification, singer

CHAIN = np.array([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, -0.4]])
JERK = np.array([[0.0], [0.0], [1.0]])
AXIS = LinearModel(CHAIN, JERK, 0.3)
PRIOR = np.array([[1.0, 0.2, 0.0], [0.2, 0.5, 0.1], [0.0, 0.1, 0.3]])
RANGING = [Leg(1.0, [[1.0, 0.0, 0.0]], 0.1)]
LONG_RANGING = [Leg(2.5, [[1.0, 0.0, 0.3]], 0.1)]
BIASED = LinearModel([[0.0, 0.0, 0.0], [1.0, -0.5, 1.0], [0.0, 0.0, -1.0]], [[0, 0], [1, 0], [0, 1]], 0.2)


def arguments(name):
    problem = case("evaluate", name)
    return problem.model, problem.prior_covariance, problem.verification[0], problem.measurements


@pytest.mark.parametrize(("name", "known"), expected("evaluate").items())
def test_known_answers(name, known):
    result = evaluate_problem(case("evaluate", name))
    assert result.information == pytest.approx(known, abs=1e-9)
    assert sum(result.per_interval) == pytest.approx(result.information)


@pytest.mark.parametrize("name", ["scalar_pointwise", "singer_velocity", "moving_second_order", "dense_moving"])
def test_matrices_are_the_papers(name):
    information, matrices = smoother_form(*arguments(name))
    snapshot = Snapshot(*arguments(name), time=arguments(name)[3][-1].until)
    assert snapshot.information == pytest.approx(information, rel=1e-7)
    for key, matrix in matrices.items():
        np.testing.assert_allclose(getattr(snapshot, key), matrix, atol=1e-6 * np.abs(matrix).max(), err_msg=key)


@pytest.mark.parametrize("name", ["scalar_pointwise", "singer_velocity_at_one_time", "singer_whole_state_at_one_time"])
def test_pointwise_forecast_is_the_filter_form(name):
    assert evaluate(*arguments(name)).information == pytest.approx(filter_form(*arguments(name)), rel=1e-8)


def swaying(time):
    return CHAIN + np.array([[0.0, 0.3 * np.sin(2 * time), 0.0], [-0.5 * time, 0.0, 0.0], [0.0, 0.2, np.cos(time)]])


def turning(time):
    return [[np.cos(time), np.sin(time), 0.0]]


BEYOND_THE_FILES = {
    "A, B and C vary": (
        LinearModel(swaying, lambda time: (1.0 + 0.4 * np.sin(3 * time)) * JERK, 0.3),
        PRIOR,
        [Verification([[0, 1, 0]], (1.5, 2.5))],
        [Leg(1.0, turning, 0.1)],
    ),
    "all vary, and sensing overlaps": (
        LinearModel(swaying, lambda time: [[0.0], [0.2 + 0.1 * time], [1.0]], 0.3),
        PRIOR,
        [Verification(lambda time: [[1.0, 1.0 + 0.3 * np.sin(time), 0.0]], (0.5, 1.5))],
        [Leg(2.0, turning, 0.1)],
    ),
    "the noise-free combination turns": (
        LinearModel(
            np.pad(CHAIN, (0, 1)) + np.diag([0, 0, 0, -1]) + np.eye(4, k=3),
            lambda t: [[1, 0, 0], [t, 0, 0], [0, 1, 0], [0, 0, 1]],
            0.3,
        ),
        np.eye(4),
        [Verification(np.eye(4)[:2], (1.5, 2.5))],
        [Leg(1.0, [[1.0, 0.5, -1.0, 1.0]], 0.1)],
    ),
    "noise switches on inside the window": (
        LinearModel(CHAIN, lambda time: [[0.0, 0.0], [float(time > 1.8), 0.0], [0.0, 1.0]], 0.3),
        PRIOR,
        [Verification([[0, 1, 0]], (1.5, 2.5))],
        LONG_RANGING,
    ),
    "noise switches off inside the window": (
        LinearModel(CHAIN, lambda time: [[0.0, 0.0], [float(time < 1.8), 0.0], [0.0, 1.0]], 0.3),
        PRIOR,
        [Verification([[0, 1, 0]], (1.5, 2.5))],
        RANGING,
    ),
    "the verified row jumps": (
        AXIS,
        PRIOR,
        [Verification(lambda time: [[0, 0, 1]] if time < 1.8 else [[0, 1, 0]], (1.5, 2.5))],
        RANGING,
    ),
    "velocity blends into acceleration": (AXIS, PRIOR, [Verification([[0, 1, 0]], (1.5, 2.5), [[0, 0, 1]])], RANGING),
    "the row passes through zero": (AXIS, PRIOR, [Verification([[0, 1, 0]], (1.5, 2.5), [[0, -1, 0]])], LONG_RANGING),
    "the noise passes through zero": (AXIS, PRIOR, [Verification([[0, 1, -0.3]], (1.5, 2.5), [[0, 1, 0.7]])], RANGING),
    "disjoint windows": (
        AXIS,
        PRIOR,
        [
            Verification([[0, 0, 1]], (0.5, 1.0)),
            Verification([[1, 0, 0]], (1.5, 1.5)),
            Verification([[0, 1, 0]], (2, 3)),
        ],
        LONG_RANGING,
    ),
    "disjoint windows on a constant": (
        BIASED,
        PRIOR,
        [Verification(np.eye(3)[:2], (0.5, 1.0)), Verification(np.eye(3)[:2], (2.0, 3.0))],
        [Leg(2.5, [[1.0, -1.0, 2.0]], 0.1)],
    ),
    "a singular prior": (
        AXIS,
        np.outer([1, -0.5, 0.2], [1, -0.5, 0.2]),
        [Verification([[0, 1, 0]], (1.5, 2.5))],
        RANGING,
    ),
    "a zero prior, verified from the start": (AXIS, np.zeros((3, 3)), [Verification([[0, 1, 0]], (0, 2))], RANGING),
    "a verified constant that is certain": (
        BIASED,
        np.diag([0.0, 1.0, 1.0]),
        [Verification([[1, 1, 0], [1, -1, 0]], (1.5, 2.5))],
        [Leg(1.0, [[1.0, -1.0, 2.0]], 0.1)],
    ),
}


@pytest.mark.parametrize("name", BEYOND_THE_FILES)
def test_agrees_with_sampling(name):
    problem = BEYOND_THE_FILES[name]
    sampled = sampled_information(
        *problem, cuts=[1.8] if "switches" in name or "jumps" in name or "noise p" in name else []
    )
    assert evaluate(*problem).information == pytest.approx(sampled, rel=2e-5)


def test_the_oracle_finds_a_known_answer():
    model, prior, window, legs = arguments("rows_share_one_noise")
    assert sampled_information(model, prior, [window], legs) == pytest.approx(0.826413138, rel=1e-6)


@pytest.mark.parametrize("rate", [1e3, 1e6, 1e8])
def test_a_stiff_state_is_white_noise(rate):
    """x' = y, y' = rate (w − y) tends to a random walk."""
    stiff = LinearModel([[0.0, 1.0], [0.0, -rate]], [[0.0], [rate]], 0.3)
    ours = evaluate(stiff, np.eye(2), Verification([[1, 0]], (2, 3)), [Leg(1, [[1, 0]], 0.1)])
    walk = evaluate(LinearModel([[0.0]], None, 0.3), 1.0, Verification([[1]], (2, 3)), [Leg(1, [[1]], 0.1)])
    assert ours.information == pytest.approx(walk.information, rel=max(3.0 / rate, 1e-6))


@pytest.mark.parametrize("opens", [50.0, 5000.0])
def test_a_saddle_far_ahead_keeps_only_its_growing_mode(opens):
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    saddle = LinearModel(turn @ np.diag([1.0, -1.0]) @ turn.T, None, 0.3)
    ours = evaluate(saddle, 1.0, Verification(np.eye(2), (opens, opens + 1)), [Leg(1, np.eye(2), 0.1)])
    growing = filter_form(
        LinearModel([[1.0]], None, 0.3), np.eye(1), Verification([[1]], (20, 20)), [Leg(1, [[1]], 0.1)]
    )
    assert ours.information == pytest.approx(growing, rel=1e-8)


@pytest.mark.parametrize("variance", [1e6, 1e12, 1e16])
def test_a_vague_prior_on_a_constant(variance):
    model = LinearModel(np.diag([0.0, -1.0]), [[0.0], [1.0]], 0.3)
    result = evaluate(model, np.diag([variance, 1.0]), Verification([[1, 0]], (2, 3)), [Leg(1, np.eye(2), 0.1)])
    assert result.information == pytest.approx(0.5 * np.log1p(10.0 * variance), rel=1e-7)


@pytest.mark.parametrize("opens", [2.0, 20.0, 60.0, 400.0])
@pytest.mark.parametrize("mixed", [False, True])
def test_a_decayed_noise_free_state_is_right_or_refused(opens, mixed):
    """Known exactly at any time, it is known at all times, so the answer does not depend on the window."""
    turn = np.array([[0.8, -0.6], [0.6, 0.8]]) if mixed else np.eye(2)
    model = LinearModel(turn @ np.diag([-2.0, -0.1]) @ turn.T, turn[:, 1:], 0.3)
    try:
        result = evaluate(model, 1.0, Verification(np.eye(2), (opens, opens + 1)), [Leg(1, turn.T[:1], 0.1)])
    except NumericalError:
        assert opens > 2.0
    else:
        assert result.information == pytest.approx(0.5 * np.log1p(2.5 * (1.0 - np.exp(-4.0))), rel=1e-6)


@pytest.mark.parametrize("until", [5.0, 20.0, 60.0, 800.0])
def test_an_unstable_state_that_nothing_sees_is_right_or_refused(until):
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    window = (until + 1.0, until + 2.0)
    alone = evaluate(LinearModel([[-1.0]], None, 0.3), 1.0, Verification([[1]], window), [Leg(until, [[1]], 0.1)])
    model = LinearModel(turn @ np.diag([1.0, -1.0]) @ turn.T, None, 0.3)
    try:
        result = evaluate(model, 1.0, Verification(turn.T[1:], window), [Leg(until, turn.T[1:], 0.1)])
    except NumericalError:
        assert until > 5.0
    else:
        assert result.information == pytest.approx(alone.information, rel=1e-6)


def test_a_short_window_inside_a_very_long_leg():
    model = LinearModel([[-1.0]], None, 0.3)
    brief, endless = (
        evaluate(model, 1.0, Verification([[1]], (1, 2)), [Leg(until, [[1]], 0.1)]) for until in (40, 3e7)
    )
    assert endless.information == pytest.approx(brief.information, rel=1e-6)


def test_independent_blocks_add_up_however_they_are_shuffled():
    parts = [random_system(seed) for seed in (1, 2, 3, 1, 4)]
    parts[3] = (parts[3][0], 2.0 * parts[3][1], *parts[3][2:])
    window, order = (1.0, 2.0), np.random.default_rng(0).permutation(sum(part[0].size for part in parts))
    apart = sum(evaluate(m, P, Verification(V.matrix, window), legs).information for m, P, V, legs in parts)

    def joined(pick):
        return block_diag(*map(pick, parts))

    model = LinearModel(joined(lambda p: p[0].A)[order][:, order], joined(lambda p: p[0].B)[order], 0.3)
    legs = [
        Leg(until, joined(lambda p, i=i: p[3][i].C)[:, order], joined(lambda p, i=i: p[3][i].noise))
        for i, until in enumerate((0.7, 1.5))
    ]
    verification = Verification(joined(lambda p: p[2].matrix)[:, order], window)
    together = evaluate(model, joined(lambda p: p[1])[order][:, order], verification, legs)
    assert together.information == pytest.approx(apart, rel=1e-9)


def test_a_stack_of_priors_is_independent_targets():
    random, model = np.random.default_rng(0), singer(0.4, 0.0049)
    priors, C = np.array([random_covariance(random, 6) for _ in range(5)]), random.standard_normal((5, 2, 6))
    window = Verification(np.eye(6)[[1, 4]], (3, 5))
    apart = sum(evaluate(model, P, window, [Leg(1, rows, 0.1)]).information for P, rows in zip(priors, C, strict=True))
    assert evaluate(model, priors, window, [Leg(1, C, 0.1)]).information == pytest.approx(apart, rel=1e-9)


def test_two_hundred_dense_states():
    random, size = np.random.default_rng(0), 200
    model = LinearModel(random.standard_normal((size, size)) / np.sqrt(size) - np.eye(size), None, 0.2)
    M, legs = random.standard_normal((3, size)), [Leg(0.5, random.standard_normal((4, size)) / 10.0, 0.1)]
    point = evaluate(model, 1.0, Verification(M, (1, 1)), legs).information
    assert point == pytest.approx(
        filter_form(model, np.eye(size), Verification(M, (1, 1)), legs, tolerance=1e-9), rel=1e-6
    )
    assert evaluate(model, 1.0, Verification(M, (1, 2)), legs).information > point


def test_an_infinite_matrix_is_refused_by_name():
    inside = Snapshot(AXIS, PRIOR, Verification([[0, 1, 0]], (0.5, 2.0)), RANGING, time=0.8)
    assert inside.rate > 0.0
    with pytest.raises(NumericalError, match=r"S_X\|V is infinite"):
        _ = inside.S_X_given_V


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LinearModel([[1, 2]], None, 1), "A: must be square"),
        (lambda: LinearModel(lambda time: [[np.nan]], None, 1), "NaN"),
        (lambda: Verification([[1]], (2, 1)), "reversed"),
        (lambda: Leg(1, [[1]], 0), "positive definite"),
        (lambda: evaluate(AXIS, -PRIOR, Verification([[1, 0, 0]], (1, 2)), RANGING), "prior_covariance: is not pos"),
        (lambda: evaluate(AXIS, PRIOR, Verification([[1, 0]], (1, 2)), RANGING), "one column per state"),
        (lambda: evaluate(AXIS, PRIOR, [Verification([[1, 0, 0]], (1, 3))] * 2, RANGING), "overlaps"),
        (lambda: evaluate(AXIS, PRIOR, Verification([[1, 0, 0]], (1, 2)), RANGING * 2), r"\[1\].until"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
