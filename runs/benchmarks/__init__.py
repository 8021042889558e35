"""Benchmarks. Run `python -m runs.benchmarks --help` from the checkout, on a machine that is otherwise idle."""
