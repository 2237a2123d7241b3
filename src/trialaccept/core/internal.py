"""The columns that pass between stages and never reach a table. A stage may also name others for
its own use, but drops them before it returns.

Each frame has those of the frames above it. A name that ends in ":" is a prefix.
"""

import polars as pl

CARRIED = "carried:"  # one of the user's own columns, so that none can clash with ours
PLUGINS = "plugin:"  # a plugin's column that bears one of our newer names
TYPED = "typed:"  # a cell as typed, where reading changed it
DISPUTED = "disputed:"  # true where the row's other cells contradict this count
AS_PUBLISHED = "_as_published:"  # one of `PUBLISHED_POOL`
LABEL = "label:"  # a column that names a pool, as text
JOINED = "_joined:"  # the design sheet and line that filled this cell
NATURAL = "_natural:"  # true where that line names a measure, and not as a log
ASSUMED = "_assumed:"  # true where one of the user's defaults filled it
SIZE = "_size:"  # true where that was a measure's own default
NOTE = "note:"  # true where the rest of the name belongs in `notes`
HALF_UNIT = "_half_unit:"  # half a unit in the last typed digit of a value that may be rounded
PERCENT = "_percent:"  # whether a value was typed with a percent sign

# `read` always has these.
ORIGIN = {
    "_file": pl.String,  # the file, with its sheet or member
    "_line": pl.Int64,  # the row's line in it
    "_problem": pl.String,  # why a reader or plugin gave up on the row, with what to do
    "_source_notes": pl.String,  # note codes from the reader or the patient-level model
}

# `read` has these for a review: how its authors pooled the row, and what they printed.
PUBLISHED_POOL = {
    **dict.fromkeys(("in_total", "in_subgroup"), pl.Boolean),
    **dict.fromkeys(("pool_method", "pool_model", "pool_tau2", "pool_interval"), pl.String),
    "pool_alpha": pl.Float64,
    **dict.fromkeys(("estimate", "ci_lower", "ci_upper"), pl.Float64),
    **dict.fromkeys(("subgroup_estimate", "subgroup_ci_lower", "subgroup_ci_upper"), pl.Float64),
}

# `read` has these for patient-level data, and fitting drops the first.
PATIENTS = {
    "_patients": pl.Binary,  # the comparison's complete cases, packed
    "_adjustments": pl.String,  # its covariates and strata, in words
}

# What a patient-level model estimated, on the analysis scale. These are an input form's columns.
FIT = dict.fromkeys(("_fit_estimate", "_fit_se", "_fit_df"), pl.Float64)

# `cells` has these where its source knows them, and `checked` always does.
KNOWN_TO_SOURCE = {
    **FIT,
    "_on_analysis_scale": pl.Boolean,  # a header such as yi says that a ratio is typed as its log
    "_role_assumed": pl.Boolean,  # `role` is a subgroup's default, not the user's word
    "_turned": pl.Boolean,  # its published result is control against treatment; its arms are not
    "_patient_model": pl.String,  # the fitted model, in words
    "_patients_dropped": pl.Int64,  # incomplete cases left out; null unless from patients
}

CHECKED = {
    "_valid": pl.Boolean,  # the row is analysed; otherwise it is rejected
    "_reasons": pl.List,  # each rule that it breaks: column, rule and remedy
    "_is_ratio": pl.Boolean,  # its measure is analysed as a logarithm
    "_is_proportion": pl.Boolean,  # its measure lies in [-1, 1]
    "_typed_as_log": pl.Boolean,  # its estimate and limits were typed as logs
    "_expected_measure": pl.String,  # the measure of `expected_effect`, even if that was blank
    "_expected_is_ratio": pl.Boolean,  # as `_is_ratio`, for that measure
    "_expected_is_proportion": pl.Boolean,  # as `_is_proportion`, for that measure
    "_sceptical_effect": pl.Float64,  # half of the planned effect, on the row's own measure
    "_side_in_doubt": pl.Boolean,  # only a positive planned difference gives its direction
    "_by_score": pl.Boolean,  # its form's score test serves in place of the normal approximation
    "_wider_interval": pl.Boolean,  # alpha is blank, and its published interval is over 95%
    "_trial_id": pl.Int64,  # the first `row` of its trial
    "_data_id": pl.Int64,  # the first `row` of its trial that lists the same data
    "_result_id": pl.Int64,  # the first `row` of its trial with the same data and margin
    "_family_id": pl.Int64,  # the first `row` of its family; null if it is not adjusted
    "_member_id": pl.Int64,  # the first `row` in its family that lists the same result
    "_family_method": pl.String,  # the family's method of adjustment
    "_family_declared": pl.Boolean,  # its trial says something of its families
}

# `comparisons` holds only the valid rows, without `_valid` and `_reasons`.
COMPARISONS = {
    "_estimable": pl.Boolean,  # the data give an estimate and a standard error
    "_scaled_estimate": pl.Float64,  # the estimate on the analysis scale: the log, for a ratio
    "_published_p": pl.Boolean,  # its published P is a plain test of no effect, and so is kept
    "_interval_dissents": pl.Boolean,  # that P excludes no effect, and its interval does not
    "_aim_p": pl.Float64,  # the two-sided P that steps 3 and 4 start from: of its margin, if any
    "_aim_log_p": pl.Float64,  # its natural log, which stays finite
    "_tests_margin": pl.Boolean,  # `_aim_p` is that of a margin
}

# `evaluated` has a row for each comparison and analysis, with some of the above.
EVALUATED = {"_equivalence": pl.Boolean}  # it is tested against two margins

# What the findings over a corpus take from each comparison.
CATEGORIES = {
    "_against": pl.Boolean,  # its estimate is on the side of harm
    "_tested": pl.Boolean,  # it has an estimate, tested for superiority at a known alpha
    # Its answer at each worthwhile size, as a place in the list of answers.
    **dict.fromkeys(("_mcid", "_small", "_middle", "_large"), pl.UInt8),
}
