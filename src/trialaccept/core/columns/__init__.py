"""Every input column and stored table, declared once with its type, meaning and release.

To add a column, put one line in the file of its table, and run docs/generate.py:

    Column("significant", BOOLEAN, V0_3, "Whether `p_value` is below `alpha`"),

The table's schema, the manual, the page's form and the rule on clashing names (`core/newer.py`)
follow from it. An older result gets it as a blank, which `engine/upgrades.py` may fill. A new
table also goes in `TABLES`.
"""

from trialaccept.core.columns import accept, corpus, inputs, pools, results, sensitivity
from trialaccept.core.columns.declaration import LISTS, Kind
from trialaccept.core.columns.inputs import ARM_SUMMARIES, DEFAULT_ALPHA
from trialaccept.core.columns.names import (
    ARM_DATA,
    ARMS,
    BIAS_JUDGEMENTS,
    BIAS_SYNONYMS,
    CLUSTERED,
    COUNTS,
    IDENTITY,
    MISSING,
    REPORTED,
    SIZED,
    SYNONYMS,
    free_name,
    slug,
)

__all__ = [
    "ARMS",
    "ARM_DATA",
    "ARM_SUMMARIES",
    "BIAS_JUDGEMENTS",
    "CLUSTERED",
    "COUNTS",
    "DEFAULT_ALPHA",
    "IDENTITY",
    "LISTS",
    "MISSING",
    "REPORTED",
    "SIZED",
    "SYNONYMS",
    "Kind",
    "free_name",
    "slug",
]

TABLES = {
    table.name: table
    for table in (
        results.RESULTS,
        results.REJECTED,
        accept.ACCEPT,
        accept.ACCEPT_ABSOLUTE,
        accept.DISTRIBUTIONS,
        accept.CURVES,
        *pools.POOL_TABLES,
        sensitivity.SUMMARY_OF_FINDINGS,
        sensitivity.MODERATORS,
        sensitivity.MODERATOR_TRIALS,
        sensitivity.ROW_ACCOUNT,
        corpus.SUMMARY,
        corpus.FINDINGS,
        corpus.CORPUS_PRIOR,
    )
}

DESCRIBED = {column.name: column for column in inputs.INPUTS}
GROUPS = {
    group: [column.name for column in inputs.INPUTS if column.group == group]
    for group in dict.fromkeys(column.group for column in inputs.INPUTS)
}
INPUT = {name: c.kind for name, c in DESCRIBED.items() if not c.from_plugin}
CHOICES = {name: c.choices for name, c in DESCRIBED.items() if c.choices}
PLAUSIBLE = {name: c.plausible for name, c in DESCRIBED.items() if c.plausible}
BUILT_IN_DEFAULTS = {name: c.default for name, c in DESCRIBED.items() if c.default is not None}
POOL_SETTINGS = tuple(GROUPS[inputs.POOLING])
COMPUTED = tuple(name for column in results.COMPUTED_COLUMNS for name in column.names.split())
# A user's column with one of these names is carried as input_NAME.
RESERVED = frozenset((*INPUT, *results.RESULTS.schema, *results.REJECTED.schema))


def synonyms(column: str) -> dict[str, str]:
    """Other spellings of a column's choices."""
    return BIAS_SYNONYMS if column == "risk_of_bias" else SYNONYMS


def label(column: str) -> str:
    """An input column's name on the page. A plugin's is named by its words."""
    stem, _, arm = column.rpartition("_")
    words = f"{arm}: {stem}" if arm in ARMS else column
    return DESCRIBED[column].label if column in DESCRIBED else words.replace("_", " ").capitalize()
