"""Ways to choose where to go. Each meets the protocol in `strategy.py`."""
