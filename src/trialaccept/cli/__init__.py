"""The command line."""

from trialaccept.cli.app import main

__all__ = ["main"]
