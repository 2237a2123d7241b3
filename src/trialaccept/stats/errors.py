"""The one failure that a statistical method reports to the user."""


class NotEstimable(Exception):
    """Raised by a patient-level model. Say "what is wrong. What to do." and quote no patient."""
