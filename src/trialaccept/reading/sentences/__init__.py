"""A result as an abstract words it, or as short as "HR 0.74 (0.65 to 0.85)" or "12/50 vs 20/50"."""

from trialaccept.reading.sentences.read import Pasted, read_sentence

__all__ = ["Pasted", "read_sentence"]
