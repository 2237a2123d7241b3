"""Stages that count over every result of a run."""
