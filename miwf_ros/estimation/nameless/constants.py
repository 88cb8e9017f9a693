"""Every fixed number of the tracker, by part, with its reason. `walking.py` and `routes.py` hold those of the floor.

"Measured" refers to the table of real detectors in docs/tracking.md.
"""

# --- Scans ---
USUAL_PERIOD = 0.1  # Seconds between scans where the problem gives none: most detectors run at about 10 Hz.
MOST_LATENESS = 1.0  # Seconds. Detectors are 0.1 to 0.25 s late, so an older scan has been stuck somewhere.
LATE_SCANS_TO_RESET = 30  # More than any queue holds, so the clock has gone back.
LONGEST_FORECAST = 1e7  # Seconds. More than this is a time on another clock.
WIDEST_VIEW = 1e4  # Deviations of a detection. It stands for an unlimited reach, since clutter needs an area.

# --- Screening ---
IMPOSSIBLE_REACHES = 10.0  # Real detectors overshoot a cautious `reach` by a few times, and centimetres by 100.
IMPOSSIBLE_RANGE = 0.05  # Metres. No detector works so near, and nobody's middle can be there.
IMPOSSIBLE_BEARING = 0.5  # Radians beyond the stated edge of the view: more than any rounding of a data sheet.
SCANS_TO_FAULT = 5  # In a row. Stereo depth gives a wild value now and then, but not so often.
FAULT_SECONDS = 2.0  # For so long a fault stays after the last sign of it, unless it is one of units.
SAME_BODY = 0.35  # Metres. Two people's centres are further apart, even in a crowd; legs mostly are not.
ROBOT_MEMORY = 0.5  # Seconds for which a robot's place is good enough to know it in another's scan.

# --- Close detections ---
CLOSE_RANGE = 4.0  # Metres: a standoff, plus the way in which a fast indoor robot stops.
CLOSE_SPREAD = 0.4  # Metres: how far a walker goes in three scans.
CLOSE_SCANS = 8  # The detections of so many scans are remembered,
CLOSE_HITS = 3  # and so many must agree. Even clutter hardly ever does that.
CLOSE_SECONDS = 2.0  # For so long the place stays forbidden, which covers a run of misses.
CLOSE_WALKING_SECONDS = 0.3  # And one where a tracked walker was, who has left it by then.
CLOSE_TO_WALKER = 0.8  # Metres. That takes in a second detection of the same person.

# --- Association ---
GATE = 4.5  # Deviations. It loses one true detection in 25,000.
TRACKS_PER_DETECTION = 6  # The nearest. This keeps the work linear in a flood.
MOST_ODDS = 1e12  # Beyond this, sums lose the 1 that stands for a miss.
IN_A_WALL = 0.05  # What a scan leaves of a track's point in a wall. It is not 0, since a map can be wrong.
DOUBLES = 0.05  # Second detections per person and scan. Measured: a tenth or a fifth of the false ones.
MOST_BODIES = 16  # The nearest cast shadows. Those behind them add little.

# --- The life of a track ---
CONFIRMED_FROM = 0.7  # Existence. Above one half, so that an id is not spent on a track that wavers there.
ENDED_BELOW = 1e-3  # Existence. A fresh track in clutter starts at about ten times this.
MOST_EXISTENCE = 0.995  # Tracks are now and then led astray, so misses must be able to end any of them.
SURE_HITS = 2.5  # After three detections a track's velocity is its own.
PROVEN_HITS = 8.0  # Clutter does not line up so often by chance.
IDLE_SCANS = 10.5  # An unconfirmed track that waits longer would be confirmed by chance clutter.
COASTING_SCANS = 4.5  # Out of view for so long, a track becomes particles. Fewer misses are only luck.
HIDDEN_SECONDS = 3.0  # Few dropouts last longer. In view it stays a Gaussian so long, and named for twice that.
WALKED_FROM = 1.0  # Metres. Neither a chair nor a localiser's error moves a track so far.

# --- Decoys. Evidence is the log of the odds that a track is a person, by its scores ---
DECOY_SCORE = 0.25  # Where a decoy's scores lie between clutter's (0) and people's (1): it is the likelier clutter.
FIRST_EVIDENCE = 1.5  # Most new tracks are people.
SURE_EVIDENCE = 5.0  # Only with this much is someone remembered as sitting. A decoy would be reported for minutes.
LEAST_EVIDENCE = -6.0  # So that someone who sits down on a decoy is seen within a second.
MOST_EVIDENCE = 15.0  # So that a track which has slid from a person on to a decoy is let go within seconds.

# --- Learning the detector. Counts are of one target in one scan ---
KNOTS = 4  # Ranges at which values are learnt. With more, each would wait too long for data.
LEARNING_SCANS = 5  # The model is renewed this seldom, to save time.
FIRST_NOISE_STEP = 0.06  # Per detection, in log variance. A sigma that is five times off is mended in about 50.
LAST_NOISE_STEP = 0.004  # This leaves a sigma within about 5%.
NOISE_STEP_COUNT = 60.0  # After so many detections the step has halved.
LASTING_ERRORS = 2.0  # Innovations that correlate by c should be 1 + this × c times too small. Tuned in simulation.
MOST_SCALE = 8.0  # On a stated sigma, either way. Further off, something else is wrong.
FIRST_COUNT = 20.0  # The problem's detection probability and clutter weigh as much as this: two seconds.
MEMORY_COUNT = 3000.0  # Five minutes of one target.
PROBABILITIES = (0.1, 0.99)  # No target is invisible, and no single miss ends a track.
FIRST_DROPOUTS = 0.15  # The share of the misses that lie in runs. Measured: a quarter to a half. Data soon raise it.
DROPOUT_SHARES = (0.005, 0.5)  # Anyone can be hidden by something that the map lacks.
DROPOUT_SECONDS = (0.5, 1.0, 3.0)  # The least, the first and the most. Shorter runs are ordinary misses.
FIRST_SHADED_MISSES = 0.7  # The share of scans that miss someone behind another. Measured: 0.56 and 0.84.
SHADOW_SECONDS = 1.0  # Misses in a shadow count for so long after a detection. Later, the person may have gone.
SHADOW_LEAVERS = 0.15  # Even so, about this share of them are of people who have.
SHADOW_CORE = 2.0  # A shadow's middle is this much darker than its mean, which takes in wrongly placed bodies.
MOST_OPACITY = 0.95  # Some part of a hidden person shows now and then.
LEAST_CLUTTER = 0.003  # Per scan. No single detection is certain.
ALIVE_SECONDS = 5.0  # Clutter is counted only this soon after some detection, so a covered lens teaches nothing.

# --- Scores ---
FALSE_SCORES = 300  # So many of the latest are kept to rank a score by.
FIRST_SEPARATION = 1.5  # Deviations between true and false scores. Measured: 1.1 and 2.2.
MOST_SCORE_ODDS = 10.0  # Scores are alike from scan to scan, so one must not count for too much.

# --- Ids ---
FIRST_ID_ERROR = 0.01  # The share of a detector's ids that are wrong, before any has been checked.
ID_CHECK_SECONDS = 0.5  # Within this, a lone track cannot have changed its person.

# --- Jumps of the pose ---
JUMP_ODDS = 50.0  # A scan must fit the tracks this much better with the jump than without it.
JUMP_SECONDS = 1.0  # For so long a possible jump waits for a detection that shows it.

# --- Modes of motion ---
FIRST_MIX = (0.4, 0.4, 0.2)  # The model's own, steady, standing. A guess, which a few seconds of watching outweigh.
FIRST_MIX_SECONDS = 4.0
MIX_MEMORY_SECONDS = 10.0  # Short, since the robot mostly watches one person at a time.
LEAST_MODE_SHARES = (0.05, 0.05, 0.005)  # After an hour with a sitter, a walker must still be caught at once.
STEADY_NOISE = 0.012  # Of the model's. This and the next two were tuned in simulation and on the THÖR recording.
SWAY = 0.001  # A standing target's variance per second, in units of (speed × 1 s)².
AT_REST = 0.01  # Of the usual variance of velocity. With none, someone who stands would have a singular covariance.
MODE_SECONDS = 5.0  # How long a mode lasts, on average.
OWN_MODE_RULES = 0.8  # With this share, the other modes are likely not real. They would make tracks too sure,
FADING = 4.0  # so they fade this much sooner,
FADED_SHARE = 0.00125  # and down to this.
PACE_MEMORY_SECONDS = 4.0  # People keep to their own pace for about a corridor's length.
SPEED_SECONDS = 1.5  # The present speed counts as much as a pace that was seen for this long.

# --- Targets out of sight ---
PARTICLES = 2000  # Of the density: a few per m² of a large floor, at 0.3 ms a scan.
LEAST_SITTER = 0.2  # Of the mean weight. A sitting particle that is lighter has been looked at, and may be dropped.
NEWCOMERS = 60  # Particles per step of the density. They replace it in ten seconds.
CLOUD = 96  # Particles of one coasting track: enough for a few corridors.
MOST_CLOUDS = 40  # Further tracks coast as Gaussians, which bounds the work.
LEAST_CLOUD = 0.1  # Existence, below which a cloud's name is not worth its cost.
WIDEST_SECONDS = 6.0  # A cloud that has spread by so long a walk is no guide to where its target is.
BLUR_SECONDS = 0.3  # A cloud's particle stands for the places within this long a walk, which is one step.
KERNEL_SHARE = 0.15  # In a wide cloud it stands for this share of the spread, or there would be holes between them.
STAYING = 0.9  # The chance that someone who is said to be somewhere about is there to stay. A guess.
SURPRISES = 0.004  # Targets per scan that appear where the density has none, since no model of walking is right.
WALKERS_PER_FOUND = 3.0  # A glimpse does not show that someone walks. So arrivals are doubted only on clear evidence,
LEAST_BUSYNESS = 0.1  # and never below this share, since a quiet hour may end.
DOUBT_RATE = 0.01  # Per second. For the same reason, this share of a closed population is spread evenly.
RECOUNT_SECONDS = 5.0  # How fast a closed population's total returns to what is missing: slower than looks thin it.
LEAST_MISSING = 0.05  # Of `expected`, which is only an average.
SIGHTINGS = 1_000  # One a second for each track is remembered, up to this many.
HALF_TRUST_SIGHTINGS = 15  # With so many, sightings draw half of the arrivals that they can,
MOST_TRUST = 0.8  # which is this share. The rest keep the robot curious.
HIDING_RATE = 0.03  # Per second: how often a target goes behind something that the map lacks. A guess.
HIDING_SECONDS = 1.0  # It is then within about this long a walk of where it was expected.
FIRST_BIRTH_RATE = 0.02  # New targets per scan where there is no floor. It counts as
FIRST_BIRTH_SCANS = 50.0  # so many scans, and may fall to a tenth.
REBUILD_SECONDS = 5.0  # SLAM sends maps more often than their routes are worth finding.
GOALS_PER_SCAN = 8  # Whose routes are found, so that a new map holds no scan up for long.

# --- The chosen target ---
CHOSEN_PARTICLES = 400  # Enough for every corridor of a floor, at 0.5 ms a scan.
NEGLIGIBLE_CHANCE = 1e-4  # Less is not worth a particle.
LEAK_SECONDS = 1.5  # A track that is missed for so long may well be found again on someone else. Tuned for calibration,
MIXING = 1.0  # as is this factor on the chance that two tracks change places.
TAKEOVER_RATES = (0.03, 0.2)  # Per second of a gap: how often a track goes on with a stranger. Alone, and in company,
COMPANY_WITHIN = 2.0  # which is another track within so many metres.
STILL_NEAR = 0.9  # The chance that someone whose track was lost is among its particles,
STILL_NEAR_SECONDS = 10.0  # which falls by e in so long.
LEAKED_SPREAD = 0.3  # Of the usual speed: the most by which the velocities of particles from one track deviate.
REVERSAL_RATE = 3.0  # Per second of walking against its course, at which a track is doubted. A sharp turn loses half.
COURSE_SECONDS = 1.5  # Over which that course is averaged. Someone who turns back of their own will takes longer.
ON_COURSE = 0.4  # The share of what leaks from a track that keeps to that course.
MAYBE_HIDDEN = (
    0.5  # The chance that one who is only supposed to be in view can be detected. So first misses say little.
)
SURE_NAMINGS = 3  # So many ids in a row are no misreading.
MERGED_WITHIN = 0.4  # Metres between two people who give one detection.
MERGING_RATE = 2.0  # Per second, while another track is at the same place: how often the wrong one is kept,
LONE_MERGING_RATE = 0.005  # and with none, since the other may be hidden too. Both are tuned for calibration.
MISTAKEN_FOR_ONE = 0.2  # The share of a recogniser's errors that give any one id.
ASTRAY_SECONDS = 10.0  # After about so long, one whom the particles have mislaid may be anywhere on the floor.
DRIFT_LEADS = 4.0  # With no floor, a lost target keeps its velocity for so many lead times.
SEEN_SECONDS = 1.0  # A longer gap is a loss, and no run of misses.
SURELY_CHOSEN = 0.8  # From this probability, a track's id is taken to be the chosen target's.
POINTING_SECONDS = 0.5  # A click is off by about so long a walk.
UNTRACKED_AT_PLACE = 0.01  # The odds that it means someone with no track, against a track right under it.
IN_FRONT = 0.25  # The chance that someone who is chosen by a name not yet heard is before the robot. A guess.
ABSENT = 0.05  # And that they are not in the building.
NAMED_FROM = 0.6  # Probability. Of two who are about as likely, neither goes by the chosen target's name.
NAMED_SURPRISE = 0.3  # A detection with the chosen id had at least these odds before. So one good id settles it.
FIRST_NAMING_RANGE = 2.0  # Metres, until ids show it. Any camera knows a face from there.
FIRST_NAMING_SECONDS = 2.0  # Between ids, likewise.
NAMED_RANGES = 50  # So many of the latest ids give the range.
MOST_RULING_OUT = 0.5  # Nats per second that a recogniser's silence can say: a face may be turned away for long.
ID_RETURN_SECONDS = 10.0  # A detector that only tracks does not keep an id over so long a gap.
REMEMBERED_IDS = 1000

# --- Keeping still ---
FIRST_SITTING_SHARE = 0.25  # Where people stay for minutes. A guess,
FIRST_PEOPLE = 2.0  # which counts as much as so many people. So does the first length of a pause.
SITTING_DOUBT = 0.6  # What each walker leaves of that guess. Someone wrongly thought to sit is reported for minutes.
LEAST_SITTING_SHARE = 0.001  # With this, half a minute of keeping still is still enough.
REMEMBERED_PEOPLE = 40  # Enough for a share to within a tenth.
SITTING_FROM = 60.0  # Seconds. Longer than this is no pause.
STILL_SECONDS = 3.0  # Even a slow walker has gone `WALKED_FROM` by then.

# --- Forecasts and warnings ---
LONGEST_STAY = 300.0  # Lead times. Without this, a track that left the view would never end.
SCANS_TO_CROSS = 30.0  # A sensor is chosen so that its targets stay in view for at least about this many scans.
ROUTE_TRUST = 1.2  # Routes count this much for each share of the time that is not spent as the model says. Tuned.
CHECK_SECONDS = 0.5  # So often a forecast is put by, to see later whether its ellipse held.
SPREAD_STEP = 0.15  # In log variance, for each that did not. It finds a factor of two within about ten misses.
MOST_SPREAD = 6.0  # On a forecast's covariance.
WARNING_EXISTENCE = 0.05  # Most tracks below this are of false detections, and are not worth their paths.
ARRIVAL_PATHS = 200  # Of the targets that have yet to arrive. Their count is then good to a few per cent of one.
LONGEST_LEAD = 30.0  # Seconds of walking before the window. By then a walker could be anywhere.
