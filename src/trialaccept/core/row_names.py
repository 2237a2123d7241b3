"""What a label says of its row or column: that it is a baseline, a change, or a sum of others."""

import re

from trialaccept.core.arm_names import plain_words

BEFORE = ("baseline", "bl", "base", "basal", "pre", "before", "pretest", "pretreatment", "initial")
CHANGE = ("change", "changes", "chg", "delta", "cfb", "gain", "improvement", "reduction")
AFTER = (
    *("post", "after", "final", "end", "endpoint", "posttest", "posttreatment"),
    *("follow", "followup", "fu"),
)
TIME_UNITS = tuple(
    unit + ending for unit in ("hour", "day", "week", "wk", "month") for ending in ("", "s")
)

_UNIT = rf"({'|'.join(TIME_UNITS)}|years?|time|t|w|d)"
_ZERO = rf"({_UNIT} 0|0 {_UNIT}|0)"
_START = "treatment|intervention|test|dose|op|operative|operation|surgery|randomi[sz]ation|training"
_BASELINE = re.compile(
    rf"(at )?(({'|'.join(BEFORE)}|screening|prior to|pre ?({_START})|(study )?entry)"
    rf"( ({_START}|visit|value|assessment|score))*( {_ZERO}| (day|visit) 1)?|{_ZERO}( baseline)?)"
)
_SUM = re.compile(
    r"(sub ?|grand )?totals?|sum|summary|overall|pooled|combined|meta ?analysis|average"
    r"|all( (studies|trials|patients|participants|subjects|arms|groups|doses))?"
    r"|both( arms| groups)?|(re|fe|ee|(random|fixed|common|equal) effects?)( model)?"
    r"|gesamt|summe|insgesamt|totale|totaal|totalt|suma|ensemble|итого|всего|合计|总计|合計"
)
_OF_A_SUM = r"( (estimate|effect|size|results?|analysis|total|combined|pooled|[orh]r|s?md|rd))*"


def is_baseline(label: str) -> bool:
    """Whether it names only a time before treatment. "Baseline to 12 weeks" names a change."""
    return bool(_BASELINE.fullmatch(plain_words(label.removesuffix(".0"))))


def is_sum(label: str) -> bool:
    """Whether it names only a total or a pooled result, perhaps with a remark in brackets."""
    words = plain_words(re.sub(r"\(.*", "", label))
    return bool(re.fullmatch(rf"({_SUM.pattern}){_OF_A_SUM}", words))
