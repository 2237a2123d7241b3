"""The tables of a whole run."""

from trialaccept.core.columns.declaration import BOOLEAN, FLOAT, INTEGER, STRING, Column, Table
from trialaccept.core.releases import V0_1, V0_2, V0_3

# fmt: off
SUMMARY = Table(
    "summary", V0_1, "The counts behind the [findings](unknown-design.md#findings), a row each.", (
    Column("group_by group", STRING, V0_1,
           "A `--group-by` column and its value; null for the whole run"),
    Column("statistic", STRING, V0_1, "[What is counted](#the-summarys-statistics)"),
    Column("direction analysis", STRING, V0_1, "Null unless the statistic is split by it"),
    Column("prior_sensitive", BOOLEAN, V0_1, "Likewise"),
    Column("category", STRING, V0_1, "One of the statistic's values"),
    Column("count", INTEGER, V0_1, "A count of zero has no row"),
    Column("measure size", STRING, V0_2, "Null unless the statistic is split by it"),
))

FINDINGS = Table(
    "findings", V0_3, "Each share that is printed or drawn of many results or pools.", (
    Column("finding", STRING, V0_3, "[What is counted](#the-findings)"),
    Column("group_by group", STRING, V0_3, "As in the summary"),
    Column("count of", INTEGER, V0_3, "How many, and of how many. A finding of none has no row"),
    Column("trials", INTEGER, V0_3, "The trials behind `of`; null for pools and rejected rows"),
    Column("share", FLOAT, V0_3, "`count` over `of`"),
    Column("share_lower share_upper", FLOAT, V0_3,
           "Its [95% interval](unknown-design.md#findings), which allows for results of one trial"),
    Column("share_by_trial", FLOAT, V0_3, "The mean of each trial's own share"),
    Column("measure size direction", STRING, V0_3, "Null unless the finding is split by it"),
))

CORPUS_PRIOR = Table(
    "corpus_prior", V0_2, "With the analysis `corpus`: one row for each part of its prior.", (
    Column("weight sd", FLOAT, V0_2, "Of this part of the mixture"),
    Column("results", INTEGER, V0_2, "The number of results that it was fitted to"),
))
# fmt: on
