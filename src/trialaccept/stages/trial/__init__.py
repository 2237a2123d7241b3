"""Stages that see whole trials: effects, ACCEPT and the five steps."""
