"""Adjusting for several tests: `methods` from P alone, and `dunnett` with correlations."""
