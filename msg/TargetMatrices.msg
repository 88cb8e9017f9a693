# Both matrices are row-major.
string id
float64[] covariance  # Q_X.
float64[] window_precision  # S_X|V. Empty where it is infinite, as it is inside a window.
