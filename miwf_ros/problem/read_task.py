"""The keys that say what moves and what is to be forecast."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miwf_ros.arrays import Array
from miwf_ros.information.task import Task
from miwf_ros.limits import MAX_INTERVALS, MAX_STATES, MAX_TARGETS
from miwf_ros.models.belief import Belief
from miwf_ros.models.dynamics import SINGER_STATES, LinearModel, Model, singer
from miwf_ros.models.field import FieldSensor
from miwf_ros.models.population import Population
from miwf_ros.models.region import Region
from miwf_ros.models.verification import Verification, ordered_windows
from miwf_ros.problem.keys import (
    KEYS_BY_MODEL_TYPE,
    MODEL_KEYS,
    SCOPE_KEYS,
    SEARCH_KEYS,
    TARGET_KEYS,
    VERIFICATION_KEYS,
)
from miwf_ros.problem.section import Section


class Subject(NamedTuple):
    """The `model` section: the dynamics, and how a field is read if it is one."""

    kind: str
    model: LinearModel
    field: FieldSensor | None = None


def read_model(file: Section, own: Model | None) -> Subject:
    if own is not None:
        described = read_model(file, None) if "model" in file else None
        model = LinearModel.of(own)
        if described and described.model.size == model.size:
            position = model.position or described.model.position
            return described._replace(model=LinearModel(model.A, model.B, model.process_noise, position))
        return Subject("linear", model)
    section = file.section("model", MODEL_KEYS)
    kind = section.choice("type", KEYS_BY_MODEL_TYPE)
    section.allow(KEYS_BY_MODEL_TYPE[kind], f" of a {kind} model")
    with section.blamed():
        if kind == "singer":
            return Subject(kind, _singer(section))
        size = len(section.items("A", MAX_STATES))
        A = section.array("A", (size, size))
        B = section.array("B", (size, None)) if "B" in section else np.eye(size)
        position = None
        if "position" in section:
            x, y = section.array("position", (2,))
            position = (int(x), int(y)) if x == int(x) and y == int(y) else (-1, -1)
        model = LinearModel(A, B, section.covariance("process_noise", B.shape[1]), position)
        if kind == "linear":
            return Subject(kind, model)
        return Subject(kind, model, FieldSensor(section.array("points", (size, 2)), section.array("length_scale"), 1.0))


def _singer(section: Section) -> LinearModel:
    for plain, papers in (("time_constant", "kappa"), ("acceleration_sigma", "process_noise")):
        if plain in section and papers in section:
            raise section.error(plain, f"cannot stand beside `{papers}`, which it replaces")
    if "time_constant" in section:
        kappa = 1.0 / section.positive("time_constant")
    else:
        kappa = section.number("kappa", least=0.0)
    if "acceleration_sigma" not in section:
        return singer(kappa, section.covariance("process_noise", 2))
    if kappa == 0.0:
        raise section.error("acceleration_sigma", "needs a `time_constant`, or a `kappa` above 0")
    return singer(kappa, 2.0 * kappa * section.number("acceleration_sigma", least=0.0) ** 2)


def read_population(file: Section, subject: Subject) -> Population:
    """The `search` key."""
    section = file.section("search", SEARCH_KEYS)
    if len(subject.model.planar_states()) < 2:
        raise file.error("search", "needs targets that have a position and a velocity, as a singer model's do")
    expected = section.positive("expected")
    if expected > MAX_TARGETS:
        raise section.error("expected", f"is more than the limit of {MAX_TARGETS} targets")
    arrival_rate, speed = section.number("arrival_rate", 0.0, least=0.0), section.number("speed", 1.0, least=0.0)
    follow_distance = section.positive("follow_distance") if "follow_distance" in section else None
    return Population(expected, arrival_rate, speed, follow_distance)


def read_prior(file: Section, subject: Subject) -> Belief | None:
    size = subject.model.size
    if "targets" in file:
        for key in ("prior_covariance", "prior_mean"):
            if key in file:
                raise file.error(key, "cannot stand beside `targets`, which have their own")
        targets = file.sections("targets", TARGET_KEYS, MAX_TARGETS)
        ids = [target.text("id", str(index)) for index, target in enumerate(targets)]
        for index, (name, target) in enumerate(zip(ids, targets, strict=True)):
            if ids.index(name) != index:
                raise target.error("id", f"{name!r} is used twice")
        means = np.array([target.array("mean", (size,)) for target in targets])
        return Belief(0.0, tuple(ids), means, np.array([target.covariance("covariance", size) for target in targets]))
    if "prior_covariance" not in file:
        return None
    mean = file.array("prior_mean", (size,)) if "prior_mean" in file else np.zeros(size)
    return Belief(0.0, ("0",), mean[None], file.covariance("prior_covariance", size)[None])


def read_task(file: Section, subject: Subject, typical: Array | None) -> Task:
    if isinstance(file.raw("verification"), list):
        sections = file.sections("verification", VERIFICATION_KEYS, MAX_INTERVALS)
    else:
        sections = [file.section("verification", VERIFICATION_KEYS)]
    scope, *other_scopes = map(_scope, sections)
    if any(other != scope for other in other_scopes):
        raise file.error("verification", "every entry must have the same `sliding`, `targets` and `region`")
    sliding, targets, region = scope
    windows = [window for section in sections for window in _windows(section, subject)]
    places = [
        np.stack(
            [section.array("points"), section.array("points_end" if "points_end" in section else "points")], axis=1
        )
        for section in sections
        if "points" in section
    ]
    with sections[-1].blamed():
        ordered = ordered_windows(windows, subject.model.size)
        verified_places = np.concatenate(places) if places else None
        return Task(subject.model, ordered, sliding, targets, typical, verified_places, region)


def _scope(section: Section) -> tuple[bool, frozenset[str] | None, Region | None]:
    targets = frozenset(section.texts("targets", MAX_TARGETS)) if "targets" in section else None
    with section.blamed():
        region = Region(section.array("region", (None, 2))) if "region" in section else None
    return section.flag("sliding"), targets, region


def _windows(section: Section, subject: Subject) -> list[Verification]:
    matrix, matrix_end = _matrices(section, subject)
    several = isinstance(section.items("window", MAX_INTERVALS)[0], list)
    windows = section.array("window", (None, 2) if several else (2,)).reshape(-1, 2)
    with section.blamed():
        return [Verification(matrix, window, matrix_end) for window in windows]


def _matrices(section: Section, subject: Subject) -> tuple[Array, Array | None]:
    usual = {"singer": "quantity", "field": "points", "linear": "matrix"}[subject.kind]
    key = "matrix" if "matrix" in section else usual
    allowed = ["window", *SCOPE_KEYS, key] + [f"{key}_end"] * (key != "quantity")
    section.allow(allowed, f" beside `{key}`" if key in section else f" for a {subject.kind} model")
    if key == "quantity":
        return np.eye(subject.model.size)[list(SINGER_STATES[section.choice(key, SINGER_STATES)])], None
    first = section.array(key, (None, 2 if key == "points" else subject.model.size))
    last = section.array(f"{key}_end", first.shape) if f"{key}_end" in section else None
    if key == "points" and subject.field:
        return subject.field.rows(first), None if last is None else subject.field.rows(last)
    return first, last
