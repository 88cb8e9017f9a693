# One target's state, in the order that the problem's model gives.
string id
float64[] mean
float64[] covariance  # Row-major.
