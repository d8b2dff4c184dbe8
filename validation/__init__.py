"""Scores on public data and on simulated truth. `python -m validation [NAME ...]` writes them into the docs."""
