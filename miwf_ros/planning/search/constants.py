"""Every fixed number of the search, by step, with its reason. "Tuned" means for skill in simulation."""

import math

import numpy as np

# --- The horizon ---
STEPS = 32  # Of a rollout. With the next line, this sets a search's cost: some 30 ms.
LOOK_STEPS = np.array([0, 2, 4, 6, 8, 10, 12, 15, 18, 21, 24, 27, 31])  # After which sight is tested. Soon counts most.
CROSSINGS = 1.3  # The usual horizon, in times to cross the sensor's reach: enough to gain a wholly new view.
INDOOR_CELL = 0.1  # Metres: fine enough for a door.
CELLS_PER_STEP = 3.5  # A longer step could not steer through one.
OUTDOOR_CELLS = 150.0  # To the furthest place that could be seen within the horizon. It fits on the roadmap.

# --- Draw ---
DRAWS_OF_UNSEEN = 200  # More gained no skill.
DRAWS_OF_TRACKS = 160  # Likewise, for all tracks together,
DRAWS_PER_TRACK = 40  # and for one.
DRAWS_PER_STRANGER = 4  # While one target is followed, the others are only to be kept clear of.
RULED_OUT = 0.005  # Someone less likely than this to be the chosen target is not worth checking.
SURENESS_WIDTH = 0.15  # Of the reach: over which a chosen target's particles are set against everyone's.
LEAST_DOUBT = 0.2  # Someone who sat is checked on once they may have got up with this chance, after some minutes.
MOST_TRACKS = 12  # The nearest. With more, each would have too few draws.
MOST_CATCHING_UP = 0.5  # Seconds by which old particles are carried on in a line. Further, they would cross walls.
DRAWS_TO_SIFT = 6 * DRAWS_OF_UNSEEN  # For a guard, since few of the unseen will enter.
WINDOW_CHECKS = 48  # Times at which a path is tested for being inside the region: under a door's width apart.
FURTHEST_WINDOW = 8.0  # Horizons. A window that ends later is brought forward, since so long a path tells nothing more.
STAND_INS = 12  # Round the region's edge, for a guard that expects nobody,
STAND_INS_WORTH = 1e-3  # and their worth in targets: less than any real one.

# --- Propose. Candidates are drawn anew for each search, so few of each kind are needed ---
MOST_FOLLOWED = 4  # Tracks that get manoeuvres of their own.
GOALS = 14  # Of unseen draws, and as many vantage points.
LOOKS = 6  # Directions to turn to: about a camera's width apart.
MOST_SWAPS = 10
OFF_COURSE = (0.45, 0.8)  # Radians from which a differential drive turns on the spot: by an edge, and in the open.

# --- Roll out ---
SLOWEST_SHARE = 0.35  # Of its speed, which the vehicle keeps hard by an edge, as the safety filter allows.
FIRM_STEPS = 6  # Over which the leeway at an edge grows from nothing. About so many are driven before the next search.
MOST_TURN = 0.25 * math.pi  # In one step. Faster, it would sweep past things between two tests of sight.

# --- Score: information ---
LEVELS = 512  # Of a track's variance. They are then 2% apart, so that rounding does not decide between motions.
LOST = 0.3  # Of the reach. A track whose deviation is larger is no guide to where to look.
IGNORANT = 0.6  # Of the reach: about the deviation of a target that could be anywhere in sight.
DISCOUNT = 2.0  # The weight of a moment falls by e over this many horizons, so that the robot does not put looks off.
DISCOUNT_WHILE_FOLLOWING = 0.6  # One person's path forks within seconds, and the robot will then choose anew.
IDENTITY_SECONDS = 4.0  # Out of sight for so long, the chosen target's track is e times less sure to be theirs.
PAUSING_BELOW = 0.15  # Of the usual speed. A draw that is slower pauses.
TRUST_IN_MATES = 0.85  # The chance that a team-mate looks where it said. Below 1, so that a prize is not left to it.
EDGE = 0.92  # The share of the reach and of the field of view that counts. A target beyond is soon out.
OFF_CENTRE_VIEW = 0.05  # The share of its worth that a track loses at that edge, and by the square within.
SHADOWS = 3  # The nearest tracks hide what is behind them. Further shadows are narrow.
LEAST_OPACITY = 0.25  # Fainter shadows are not worth their time.
# Three things stand in for what comes later, which a fixed motion over a short horizon cannot show. All are tuned.
KEPT = 0.6  # A robot with no track follows the first target that it finds, and so keeps this share of its worth.
SLACK = 0.35  # At the horizon a track must be nearer by this share of the reach, so that it can be followed on.
NAMING_WORTH = 1.5  # In targets. With more, it leaves a likely trail to check a passer-by.
PROMISE = 0.5  # The share of that for having someone in view at the naming range. It falls by e with each such range.
SITTER_WORTH = 3.0  # In targets. One who is found sitting stays in the forecast long after the horizon.
FAR_WORTH = 12.0  # The same for one beyond the horizon, where it stands for all that is seen on the way too.
FAR_CHOSEN = 0.3  # The share of that for a chosen target, which walks on meanwhile.
USUAL_SITTING = 0.15  # Where fewer sit, that worth falls in step: a detour then loses more walkers than it finds.
PATIENCE = 45.0  # Seconds with no walker in the belief before that worth is whole. Where people walk, one comes sooner.
USUAL_FLOOR_EACH = 100.0  # m² a person. With more, that wait is longer in step.
GREED = 0.5  # The power of a far goal's prize, against its distance. With 1, corners are left for last.
GOAL_HYSTERESIS = 1.5  # The factor by which a new far goal must beat the last.
GIVEN_UP_GOALS = 6  # So many that could not be reached or seen are left alone.

# --- Score: costs, all tuned. In targets' worth of information, if it went on for the whole horizon ---
CROWDING = 0.5  # Driving at full speed within the standoff of a target, or the separation from a team-mate.
SURPRISE = 4.0  # Driving at full speed toward a target that it has not seen, and so cannot brake for in time.
SURPRISE_WHILE_SEEKING = 0.5  # The unseen are then all that it has. More would keep it from following a lost one.
INTRUDING = 1.0  # Closing right in on someone. It falls with the square, to nothing at `follow_distance`.
FALLING_BEHIND = 0.5  # Each `follow_distance` by which the chosen target is further off than that.
BLOCKED = 0.15  # Pushing against an edge.
# In shares of the motion's own information:
EFFORT = 0.01  # Full speed, and a brisk turn too. It only breaks ties.
JERK = 0.01  # One change of command by that much. With less, the luck of each search's draws makes it weave.
GRAZING = 0.2  # Keeping hard by an edge, where the safety filter may stall a plan that cuts a corner.
BRISK_TURN = 0.4  # Radians in one step.
SOON_STEPS = 8  # Jerk and grazing count for about so many steps, since later searches will mend the rest.
MARGIN = 1.3  # Plans keep this many times the distance that the safety filter does, so that it seldom steps in.
SURPRISE_DISC = (0.875, 1.25)  # In standoffs: how far ahead, and how wide, an unseen target is in the way.

# --- Refine ---
VARIATIONS = 32  # Of the best manoeuvre, and as many of the last plan.
VARIATION_SIZES = (0.12, 0.3, 0.7)  # In radians of heading, and in shares of the greatest speed: fine to bold.
VARIATION_KNOTS = 6  # About one a second, so that a variation is smooth.
HYSTERESIS = 0.02  # The share by which a new idea must beat the last. Each search draws anew, so it may be luck.
NEGLIGIBLE = 1e-3  # Of what seeing every draw would be worth. Below it, the robot sets out for further off.

# --- What is kept between searches ---
NODES_PER_SIDE = 200  # Of the roadmap: 40 m indoors, and a few milliseconds for its routes.
OFF_CENTRE = 0.4  # The share of the way to its edge at which it is laid anew, with a horizon's travel still inside.
COMFORT_CELLS = 5.0  # Further from an edge than this, the vehicle can go at full speed.
WALL_TOLL = 4.0  # A metre hard by an edge costs this much more, which keeps a route to the middle of a door.
STANDING_TOLL = 20.0  # And one within the standoff of someone who stands. With no other way, it drives up and waits.
STANDING_BELOW = 0.25  # Metres per second, of a track.
LASTING_SECONDS = 3.0  # What has held the robot off for so long is no passer-by,
OBSTACLE_MEMORY = 20.0  # and is taken to be there for so long after it was last seen.
WALLS_PERIOD = 5.0  # Seconds. A live map may change faster than it can be taken in,
ROADMAP_PERIOD = 1.0  # and so may a costmap. The safety filter always has the latest.
DIRECTIONS = 120  # Of sight. At 8 m, rays are then half a door apart.
SIGHT_CELLS_PER_REACH = 28.0  # Places that share a cell share their rays, which is as fine as the rays are.
MOST_SIGHT_CELLS = 30_000  # 14 MB.
