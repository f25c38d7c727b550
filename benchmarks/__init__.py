"""Atoll's speed and quality measurements. Run `python -m benchmarks --help`."""
