"""Stone Soup's trackers, each as a function from a scene to what it reports after every scan.

They know the sensor as ours does. Each is built from Stone Soup's fastest parts for the job: k-d tree gating, 2-D
assignment, and for JPDA the exact hypothesis management of EHM2.
"""

import math
from datetime import datetime, timedelta

import numpy as np
from stonesoup.dataassociator.probability import JPDAwithEHM2
from stonesoup.dataassociator.tree import DetectionKDTreeGNN2D, DetectionKDTreeMixIn
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureKDTreeHypothesiser
from stonesoup.hypothesiser.probability import PDAHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetMixtureTracker, MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState, TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

START = datetime(2020, 1, 1)


class DetectionKDTreeJPDA(DetectionKDTreeMixIn, JPDAwithEHM2):
    pass


class Parts:
    """What all three share. The state is x, vx, y, vy, and `noise` is the density of white acceleration."""

    def __init__(self, scene, noise):
        sensor = scene.keys["vehicle"]
        self.detection_probability = sensor["detection_probability"]
        self.clutter_density = sensor["clutter"] / (math.pi * sensor["reach"] ** 2)
        self.reach = sensor["reach"]
        self.sensor = LinearGaussian(4, (0, 2), sensor["sigma"] ** 2 * np.eye(2))
        self.predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(noise)] * 2))
        self.updater = KalmanUpdater(self.sensor)
        self._scans = scene.scans

    def scans(self):
        for scan in self._scans:
            time = START + timedelta(seconds=scan.time)
            yield time, {Detection(point, time, measurement_model=self.sensor) for point in scan.points}

    def gated(self, kind, hypothesiser, **options):
        return kind(hypothesiser, predictor=self.predictor, updater=self.updater, max_distance=1.5, **options)

    def by_distance(self, gate):
        return DistanceHypothesiser(self.predictor, self.updater, Mahalanobis(), missed_distance=gate)

    def reports(self, kind, associator, hits, patience, misses, speed_sigma, birth_gate):
        """A track is confirmed by `hits` detections with under `patience` misses in a row, and ends at `misses`."""
        initiator = MultiMeasurementInitiator(
            prior_state=GaussianState(np.zeros(4), np.diag([0.0, speed_sigma**2] * 2)),
            deleter=UpdateTimeStepsDeleter(patience),
            data_associator=self.gated(DetectionKDTreeGNN2D, self.by_distance(birth_gate)),
            updater=self.updater,
            min_points=hits,
        )
        for _, tracks in kind(initiator, UpdateTimeStepsDeleter(misses), self.scans(), associator, self.updater):
            yield [track.id for track in tracks], places(tracks)


def places(states):
    return np.reshape([state.state_vector[[0, 2], 0] for state in states], (-1, 2)).astype(float)


def nearest_neighbour(scene, noise, gate, **life):
    parts = Parts(scene, noise)
    return parts.reports(MultiTargetTracker, parts.gated(DetectionKDTreeGNN2D, parts.by_distance(gate)), **life)


def jpda(scene, noise, gate, **life):
    parts = Parts(scene, noise)
    inside_gate = 1.0 - math.exp(-0.5 * gate**2)
    hypothesiser = PDAHypothesiser(
        parts.predictor, parts.updater, parts.clutter_density, parts.detection_probability, inside_gate
    )
    return parts.reports(MultiTargetMixtureTracker, parts.gated(DetectionKDTreeJPDA, hypothesiser), **life)


def gm_phd(scene, noise, births, speed_sigma, merge, prune, report):
    """`births` is per scan. A component is reported if its weight is above `report`."""
    parts = Parts(scene, noise)
    updater = PHDUpdater(parts.updater, parts.clutter_density, prob_detection=parts.detection_probability)
    # The birth component spans the view, so the gate must grow. This factor is on the variance: 4 σ at least.
    hypothesiser = GaussianMixtureKDTreeHypothesiser(
        hypothesiser=parts.by_distance(4.0),
        order_by_detection=True,
        predictor=parts.predictor,
        updater=parts.updater,
        max_distance_covariance_multiplier=4.0 / scene.keys["vehicle"]["sigma"],
    )
    reducer = GaussianMixtureReducer(prune_threshold=prune, merge_threshold=merge, kdtree_max_distance=3.0)
    spread = np.diag([(0.6 * parts.reach) ** 2, speed_sigma**2] * 2)
    components = []
    for time, detections in parts.scans():
        birth = TaggedWeightedGaussianState(np.zeros(4), spread, timestamp=time, weight=births, tag="birth")
        updated = updater.update(hypothesiser.hypothesise([*components, birth], detections, time))
        components = list(reducer.reduce(list(updated)))
        heavy = [component for component in components if component.weight > report]
        yield [component.tag for component in heavy], places(heavy)
