"""Judgements of the risk of bias, as RoB 2, the Cochrane tool of 2011 and ROBINS-I word them."""

from trialaccept.core.columns.names import BIAS_JUDGEMENTS, BIAS_SYNONYMS, slug

DOMAIN = "bias_"  # begins the name of a column that judges one domain


def judgement(text: str) -> str | None:
    """One of `BIAS_JUDGEMENTS`, or None for any other text.

    >>> judgement("Unclear risk")
    'some_concerns'
    """
    named = BIAS_SYNONYMS.get(slug(text), slug(text))
    return named if named in BIAS_JUDGEMENTS else None
