# One target, or the field.
string id
float64 existence  # The probability that there is such a target. 1 for one that its sensors name.
Prediction[] predictions  # At even steps from each window's start to its end.
