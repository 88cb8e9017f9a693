# One target, or the field, at one time to come. Covariances are row-major.
builtin_interfaces/Time stamp
float64[] mean  # Of what the problem's `verification` names: a position, a velocity, a field's values at its points.
float64[] covariance
geometry_msgs/Point position  # Where the target will be. Zero if the model has no position.
float64[4] position_covariance  # Of x and y.
float64[] field  # A field's value at each of the model's points. Empty for a target.
