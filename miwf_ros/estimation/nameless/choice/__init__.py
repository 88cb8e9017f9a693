"""Which track is the one chosen target, and where that target is if it is none of them."""
