"""The parts of the search strategy: futures of targets, candidate motions, and their worth."""
