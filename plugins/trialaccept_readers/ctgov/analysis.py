"""One posted analysis as a published result: only the numbers that mean what our columns mean."""

import re
from decimal import Decimal
from statistics import NormalDist

from trialaccept_readers.ctgov.measures import scale_of
from trialaccept_readers.ctgov.posted import RETYPE, Posted, described
from trialaccept_readers.ctgov.record import UnusableError, at, number, text

_NO_LIMIT = re.compile(r"|n/?[aer]|[+-]?(inf(inity)?|∞)|-?9{3,}(\.[09]*)?", re.IGNORECASE)
_ONE_SIDED = r"\b(one|1|single)[ -]?(sided?|tail)"
_MARGIN = r"non[ -]?inferior|equivalen(ce|cy)|bioequivalent"
_PROCEDURE = r"bonferroni|dunnett|tukey|holm\b|hochberg|hommel|sidak|scheff|false discovery|\bfdr"
_ADJUSTED = (
    r"\b(adjusted|corrected) (\S+ )?p\b|\bp[ -]?values? (\w+ ){0,3}(adjusted|corrected)\W*$"
    rf"|\b(adjust|correct)\w* (\S+ ){{0,4}}(multipl(icity|e (compar|test))|{_PROCEDURE})"
    rf"|(multiplicity|multiple comparisons?|{_PROCEDURE})\S*[ -](\S+ ){{0,3}}(adjust|correct)"
)
_DENIED = r"\b(no|not|non|without|nominal|unadjusted|uncorrected)\b"
_NO_P = (
    r"posterior|bayes|probability (that|of (superiority|benefit|success|being))"
    r"|\bnot (actually |really )?a p[ -]?value"
)
_WITHIN = r"(?<!un)(?<!un-)paired|within[ -](treatment|group|arm)|\b(one|single)[ -]sample"


def _said(analysis: object, *keys: str) -> str:
    return ". ".join(text(analysis, key)[:2000] for key in keys).lower()


def has_margin(analysis: object) -> bool:
    """Whether it tests non-inferiority or equivalence. The vaguer types leave that to the text."""
    kind = text(analysis, "nonInferiorityType").upper()
    if (
        "INFERIORITY" in kind
        or "EQUIVALENCE" in kind
        or at(analysis, "testedNonInferiority") is True
    ):
        return True
    words = _said(
        analysis,
        "groupDescription",
        "nonInferiorityComment",
        "otherAnalysisDescription",
        "pValueComment",
        "statisticalMethod",
        "estimateComment",
    )
    return kind != "SUPERIORITY" and bool(re.search(_MARGIN, words))


def is_within_group(analysis: object) -> bool:
    return bool(
        re.search(
            _WITHIN, _said(analysis, "statisticalMethod", "statisticalComment", "estimateComment")
        )
    )


def _p_value(analysis: object, groups: list[str]) -> tuple[str, str]:
    """The P if it is a plain two-sided test of no effect, or else a note on why it is left out."""
    posted = text(analysis, "pValue").replace(" ", "").lower().removeprefix("p").removeprefix("=")
    if not posted:
        return "", ""
    words = _said(analysis, "statisticalMethod", "pValueComment", "statisticalComment")
    # Having no field for it, sponsors post a Bayesian probability as the P.
    if re.search(_NO_P, words) or re.search("posterior prob", described(analysis)):
        return "", "p_not_used"
    if has_margin(analysis):
        return "", "p_of_margin"
    if re.search(_ONE_SIDED, f"{words}. {_said(analysis, 'groupDescription')}"):
        return "", "p_one_sided"
    if re.search(_PROCEDURE, _said(analysis, "statisticalMethod")) or any(
        re.search(_ADJUSTED, clause) and not re.search(_DENIED, clause)
        for clause in re.split(r"\. |;", words)
    ):
        return "", "p_already_adjusted"
    value = number(re.sub(r"^([<>]=?|[≤≥])", "", posted))
    # With more than two groups, P may test them all at once.
    if len(groups) > 2 or value is None or not 0 <= value <= 1:
        return "", "p_not_used"
    return posted, ""


def _limit(analysis: object, key: str) -> Decimal | None:
    posted = text(analysis, key)
    if _NO_LIMIT.fullmatch(posted):
        return None
    if (value := number(posted)) is None:
        raise UnusableError(f"a confidence limit is not a number. {RETYPE}")
    return value


def _fits_interval(posted: Posted, level: Decimal | None, sides: int) -> bool:
    """False if the dispersion is too far from the interval to be its standard error."""
    if posted.se is None or posted.lower is None or posted.upper is None:
        return True
    coverage = float(level) / 100 if level and 51 < level < 99.9999 else 0.95
    implied = (
        float(posted.upper - posted.lower) / 2 / NormalDist().inv_cdf(1 - (1 - coverage) / sides)
    )
    return implied <= 0 or 0.5 < float(posted.se) / implied < 2


def published(
    analysis: object, outcome: object, groups: list[str]
) -> tuple[dict[str, str], list[str]]:
    """Cells and notes for one analysis, or `UnusableError`."""
    if not isinstance(analysis, dict):
        raise UnusableError("the analysis is not a JSON object. Download the study again.")
    if not text(analysis, "paramValue"):
        raise UnusableError(
            "no effect estimate was posted. A P value alone is not enough: type in the arms' data."
        )
    if (estimate := number(text(analysis, "paramValue"))) is None:
        raise UnusableError(f"the posted estimate is not a number. {RETYPE}")
    if len(groups) < 2:
        raise UnusableError(
            "the analysis names fewer than two groups, so it compares no arms. "
            "If it does compare treatments, type it into a table of your own."
        )
    lower, upper = _limit(analysis, "ciLowerLimit"), _limit(analysis, "ciUpperLimit")
    dispersion = number(text(analysis, "dispersionValue"))
    is_se = re.match(r"standard.error", text(analysis, "dispersionType").lower())
    se = dispersion if is_se and dispersion and dispersion > 0 else None
    posted = Posted(estimate, lower, upper, se)
    scale = scale_of(analysis, outcome, groups, posted)
    p_value, p_note = _p_value(analysis, groups)
    notes = [*scale.note.split(";"), p_note, "several_groups" if len(groups) > 2 else ""]

    level = text(analysis, "ciPctValue").removesuffix("%").strip()
    stated_sides = text(analysis, "ciNumSides").upper()
    sides = 1 if stated_sides.startswith(("ONE", "1")) else 2
    limits = (lower is not None) + (upper is not None)
    if limits and limits != sides:
        notes.append("one_limit_missing" if limits == 1 and stated_sides else "ci_sides_unclear")
    # The registry does not say whether a ratio's error is that of its log.
    natural_ratio = scale.measure.endswith("ratio") and not scale.measure.startswith("log_")
    if natural_ratio or not _fits_interval(posted, number(level), sides):
        se = None
    if dispersion is not None and se is None:
        notes.append("dispersion_not_used")
    if se is None and not limits and not number(p_value):
        raise UnusableError(
            "the estimate has no interval, usable standard error or exact two-sided P. "
            "Look for its interval in the trial's report."
        )

    def typed(value: Decimal | None) -> str:
        if value is None:
            return ""
        if scale.percent:
            return f"{value.scaleb(-2):f}"
        return f"{value:f}"

    cells = {
        "measure": scale.measure,
        "estimate": typed(estimate),
        "se": typed(se),
        "ci_lower": typed(lower),
        "ci_upper": typed(upper),
        "ci_level": level if limits else "",
        "ci_sides": str(sides) if limits else "",
        "p_value": p_value,
    }
    return cells, notes
