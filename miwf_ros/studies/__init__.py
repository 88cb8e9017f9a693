"""Experiments: strategies side by side, and the paper's two examples."""
