"""Each finding over many results, as two conditions on a row of `results.parquet`.

They are written in polars' SQL, so that the text that the report and the manual print is the very
one that is counted.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trialaccept.stages.corpus import facts
from trialaccept.stages.corpus.facts import MIDDLE, OWN_SIZES, SIZES


class Definition(NamedTuple):
    """Of the rows where `of` holds, it counts those where `counts` does.

    One with a stand-in `size` comes for each measure.
    """

    name: str
    counts: str
    of: str
    meaning: str = ""
    grouped: bool = False
    size: str | None = None
    direction: str | None = None


DISTINCT = '"distinct"'
TESTED = f"{DISTINCT} AND finding IS NOT NULL"
SIGNIFICANT = f"{TESTED} AND significant"
_NOT_SIGNIFICANT = f"{TESTED} AND NOT significant"
_BENEFITS = f"{SIGNIFICANT} AND direction_known AND finding <> 'harm'"
_PLANNED = f"{TESTED} AND direction_known AND effect_over_plan IS NOT NULL"
_MISSED = f"{_PLANNED} AND NOT significant"
_WITH_FACTOR = f"{TESTED} AND bf01 IS NOT NULL"
_NON_INFERIORITY = f"{DISTINCT} AND design = 'non_inferiority' AND aim_met IS NOT NULL"
_MET = f"{_NON_INFERIORITY} AND aim_met"
# The first release stored no tipping points.
_WITH_TIPPING = f"{SIGNIFICANT} AND bf01_minimum IS NOT NULL"
_SIZED = "finding_size IS NOT NULL"
_SHORT_OF_PLAN = (
    "(benefit = 'higher' AND ci_upper < expected_effect_converted) OR "
    "(benefit = 'lower' AND ci_lower > expected_effect_converted)"
)
_UNASSESSED = {step: f"step_{step}_status = 'not_assessed'" for step in (2, 3, 4)}
_SUPPORTED, _ALL = "verdict = 'supported'", "row > 0"
_ESTIMATED = f"{DISTINCT} AND p_value IS NOT NULL"
_FOR_SUPERIORITY = "design IN ('superiority', 'super_superiority')"
VERDICTS = ("supported", "incomplete", "not_supported", "harm", "exploratory")

# fmt: off
NAMED = (
    Definition("significant", "significant", TESTED,
               "Superiority results with P at most alpha", True),
    Definition("against_treatment", "finding = 'harm'", f"{SIGNIFICANT} AND direction_known",
               "Significant results with a direction that are harms", True),
    # The allowance is for an estimate that is its plan, but for float rounding.
    Definition("reaches_plan", "effect_over_plan >= 0.999999999", _PLANNED,
               "Results with a plan whose estimate is at least as good", True),
    Definition("plan_ruled_out", _SHORT_OF_PLAN, _MISSED,
               "Non-significant ones whose interval excludes the planned benefit", True),
    Definition("bf01_over_10", "bf01 > 10", _MISSED,
               "Those whose Bayes factor favours no effect by over 10", True),
    Definition("bf01_over_100", "bf01 > 100", _MISSED, "By over 100", True),
    Definition("aim_met", "aim_met", _NON_INFERIORITY,
               "Non-inferiority results that exclude their margin", True),
    Definition("superior", "significant AND favoured_arm = 'treatment'", _MET,
               "Those among them that exclude no effect too", True),
    # On the side of harm, the acceptability of no effect is half of the two-sided P.
    Definition("probably_worse", "favoured_arm = 'control' AND p_value < 0.4", _MET,
               "Those whose frequentist acceptability of no effect is under 20%", True),
    Definition("worthwhile_ruled_out", "finding = 'negative:ruled_out'",
               f"{_NOT_SIGNIFICANT} AND {_SIZED}",
               "Non-significant results that rule out a worthwhile effect", True),
    Definition("probably_too_small", "finding = 'positive:probably_too_small'",
               f"{SIGNIFICANT} AND {_SIZED}",
               "Significant ones, apart from harms, that probably fall short of it", True),
    Definition("unlikely_to_replicate", "replication_probability < 0.5", _WITH_TIPPING,
               "Significant results with under an even chance of being so again", True),
    Definition("fails_any_plan", "tipping_effect_lower IS NULL", _WITH_TIPPING,
               "Those for which no planned effect would pass step 2", True),
    Definition("fails_own_family", "tipping_family_size < trial_results", _WITH_TIPPING,
               "Those lost to Bonferroni's correction for their trial's results"),
    Definition("supported", _SUPPORTED, SIGNIFICANT, "Those that pass four steps", True),
    Definition("benefits_supported", _SUPPORTED, _BENEFITS, "Significant benefits that do"),
    Definition("benefits_unassessed", " OR ".join(_UNASSESSED.values()), _BENEFITS,
               "Significant benefits with a step that lacks its inputs"),
    Definition("supported_on_assumptions", "CAST(notes AS TEXT) LIKE '%verdict_assumed%'",
               f"{SIGNIFICANT} AND {_SUPPORTED}", "Supported results that rest on a default"),
    Definition("direction_unknown", "NOT direction_known", SIGNIFICANT,
               "Significant results without a direction"),
    *(Definition(f"step_{step}_not_assessed", f"{lacks} AND finding <> 'harm'" if step == 2
                 else lacks, SIGNIFICANT, f"Those that lack the inputs of step {step}")
      for step, lacks in _UNASSESSED.items()),
    Definition("no_worthwhile_size", "finding_size IS NULL AND finding <> 'harm'", TESTED,
               "Results with no mcid, plan or SD"),
    Definition("significant_with_plan", "significant", _WITH_FACTOR,
               "Results with a Bayes factor that are significant"),
    Definition("passes_step_2", "bf01 < bf01_threshold", f"{_WITH_FACTOR} AND significant",
               "Those among them that pass step 2"),
    Definition("rounding_sensitive", "rounding_sensitive", DISTINCT,
               "Results whose conclusion could change within rounding"),
    Definition("not_known_randomised",
               "LOWER(COALESCE(CAST(allocation AS TEXT), '')) NOT IN ('randomized', 'randomised')",
               TESTED, "If there is an `allocation`: results that it does not call randomised"),
    Definition("rows_excluded", "excluded", _ALL, "Rows left out by `exclude` or `only`"),
    Definition("rows_repeated", f"NOT excluded AND NOT {DISTINCT}", _ALL, "Repeats"),
    Definition("rows_not_estimable", f"{DISTINCT} AND p_value IS NULL", _ALL,
               "Distinct results with no estimate"),
    Definition("rows_of_other_designs",
               f"{_ESTIMATED} AND (design IS NULL OR NOT ({_FOR_SUPERIORITY}))", _ALL,
               "Those not known to test superiority"),
    Definition("rows_alpha_unknown", f"{_ESTIMATED} AND {_FOR_SUPERIORITY} AND finding IS NULL",
               _ALL, "Those whose significance hangs on an `alpha` that is not given"),
)
# fmt: on


def _distributions() -> Iterator[Definition]:
    for verdict in VERDICTS:
        yield Definition(f"verdict:{verdict}", f"verdict = '{verdict}'", SIGNIFICANT)
    # `bf01_minimum` is exp(-z²/2), and so gives the size of z on any measure.
    tops = np.exp(-(np.array([*facts.Z_STARTS.values()]) ** 2) / 2).tolist()
    for name, top, bottom in zip(facts.Z_STARTS, tops, [*tops[1:], -1.0], strict=True):
        within = f"bf01_minimum <= {top:.25f} AND bf01_minimum > {bottom:.25f}"
        yield Definition(f"z:{name}", within, f"{TESTED} AND bf01_minimum IS NOT NULL")
    fewer = 0.0
    for name, most in facts.FAMILIES.items():
        within = f"tipping_family_size > {fewer}"
        within += f" AND tipping_family_size <= {most}" if np.isfinite(most) else ""
        of = f"{SIGNIFICANT} AND tipping_family_size IS NOT NULL"
        yield Definition(f"tipping_family_size:{name}", within, of)
        fewer = most


def _by_size() -> Iterator[Definition]:
    sides = {"known": "direction_known", "unknown": "NOT direction_known"}
    kinds = {
        "negative": (_NOT_SIGNIFICANT, facts.NEGATIVE),
        "positive": (SIGNIFICANT, facts.POSITIVE),
    }
    for size in (*OWN_SIZES, *SIZES):
        basis = size if size in OWN_SIZES else MIDDLE
        column = "finding" if size == basis else f"finding_{size}"
        for direction, side in sides.items():
            for kind, (rows, answers) in kinds.items():
                of = f"{rows} AND finding_size = '{basis}' AND {side}"
                for name in (f"{kind}:{answer}" for answer in answers):
                    yield Definition(
                        name, f"{column} = '{name}'", of, size=size, direction=direction
                    )


DEFINITIONS = (*NAMED, *_distributions(), *_by_size())
_BY_KEY = {(d.name, d.size, d.direction): d for d in DEFINITIONS}


def counted_rows(name: str, measure: str | None, size: str | None, direction: str | None) -> str:
    """The condition on the rows that a finding counts; empty for one that is not of results."""
    if (definition := _BY_KEY.get((name, size, direction))) is None:
        return ""
    of_measure = " AND measure = '{}'".format(measure.replace("'", "''")) if measure else ""
    return f"{definition.of}{of_measure} AND ({definition.counts})"
