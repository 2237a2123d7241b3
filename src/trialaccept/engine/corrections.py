"""What earlier releases got wrong, from which `load` warns and docs/upgrading.md is written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from trialaccept.core.frames import has_note
from trialaccept.core.releases import V0_1, V0_2, V0_3, Release
from trialaccept.core.rules import SMALLEST_CELL
from trialaccept.validation.repeats import IS_REPEAT

col = pl.col
_NAMED_ROWS = 5


@dataclass(frozen=True)
class Correction:
    """What results of this `kind` were `before` the release that corrected them, and are `now`.

    Where stored results can tell, `rows` holds on every row that may be affected, or `reader` is
    the only one whose files can be. Warnings quote `kind`, so it is plain text.
    """

    kind: str
    before: str
    now: str
    rows: pl.Expr | None = None
    reader: str | None = None
    first_wrong: Release = V0_1


_MARGIN = col("unacceptable").is_not_null()
_NOT_STORED = pl.lit(False)  # `trial` only prints its answer
_COUNTS = col("input_form") == "counts"

# By the release that made them. Run docs/generate.py after adding one.
# fmt: off
_OF_POOLS = (
    ("A trial with several rows in one of your own pools",
     "Each row was a trial, so patients counted twice. Rows with one estimate and SE were dropped",
     "[It enters once](pooling.md#each-trial-enters-once)"),
    ("Pool labels that differ only in case or spacing", "Separate pools", "One pool"),
    ("A pool's control risk beside trials without events",
     "Left them out, so the NNT and required size were too small", "Includes them"),
    ("A pool's default interval", "Hartung-Knapp, even if narrower than Wald's",
     "The wider. `--set pool_interval=hksj` gives the narrower one"),
    ("A default pool with many zero cells and no heterogeneity", "0.5 was added to their cells",
     "[Mantel-Haenszel](pooling.md#what-a-pool-may-conclude). `--set pool_model=random` gives the "
     "earlier result"),
    ("A pool whose rows disagree on benefit, or have one arm on both sides",
     "Pooled as they stood", "Standardised differences are turned. Otherwise it has no estimate"),
    ("A pool's sequential analysis",
     "Judged at the first crossing or the final look, in order of row within a year, and with "
     "diversity even under a fixed effect",
     "[Judged on all its trials](pooling.md#trial-sequential-analysis)"),
    ("A pool's leave-one-out refits", "Each chose its own kind of interval", "All keep the pool's"),
    ("Funnel asymmetry in a pool of odds ratios from counts",
     "Egger's test, which raises false alarms for them",
     "Harbord's, as `p_small_studies`. `p_asymmetry` keeps Egger's"),
    ("A pool's quoted prediction interval", "Frequentist, from three trials up",
     "Bayesian. `pi_lower` and `pi_upper` keep the frequentist one"),
)
CORRECTIONS: dict[Release, list[Correction]] = {
    V0_3: [
        Correction("A direction that rests only on a positive planned difference",
                   "Could be `supported` or `harm`", "`incomplete` until `benefit` is given",
                   has_note("benefit_inferred") & (col("benefit") == "higher")
                   & ~col("measure").str.ends_with("ratio")
                   & col("verdict").is_in(["supported", "harm"])),
        Correction("A rejected row whose role cannot be read",
                   "Counted in each family of its trial", "In none"),
        Correction("A note that gives another level for some of a sheet's rows",
                   "Applied to every row", "To the rows that it marks or names, or asked"),
        Correction("A sheet's rows of totals, pooled results or baselines",
                   "Analysed as trials, unless named Total",
                   "Rejected. `--answer sum:NAME=trial` or `baseline:HEADER=outcome` keeps them"),
        Correction("A ratio's column with values below zero, or with a header such as ES and no "
                   "limits that show its scale", "The other values were ratios",
                   "Asked. `--answer scale:HEADER=ratios` gives the earlier reading"),
        Correction("A default difference on estimates that look like ratios", "Read as differences",
                   "Asked. `--answer measure:HEADER=` with that difference gives the earlier "
                   "reading"),
        Correction("One risk difference above 1 among others", "Most of the column decided",
                   "Asked. `--answer unit:HEADER=points` or `proportions`", first_wrong=V0_2),
        Correction("Rows that name placebo or another control first", "Analysed as they stood",
                   "Arm data are turned round. For an estimate we ask, and `--answer "
                   "contrast:NAME=keep` gives the earlier number"),
        Correction("An SD that another column calls a standard error", "Read as an SD",
                   "As that column says. `--answer spread:HEADER=headed` keeps the SD"),
        Correction("Planned event rates beside a blank count", "Taken as observed", "Not used",
                   first_wrong=V0_2),
        Correction("Tables one below another", "One table, without their titles",
                   "Each title is an outcome"),
        Correction("A sheet whose estimates mostly contradict its arm data", "Each got a note",
                   "Asked. `--answer conflict:HEADER=published` gives the earlier reading"),
        Correction("Two sizes for each arm, two results, or estimates beside arms' names",
                   "The first, the fuller, or effects",
                   "Asked; [the options](spreadsheets.md#what-is-proved-or-asked) include those"),
        Correction("One author's rows with arms of the same sizes", "Numbered as two trials",
                   "One trial", has_note("trial_renamed")),
        Correction("A workbook's number with a literal % in its format",
                   "Read without the sign", "[Read as shown](excel.md)",
                   reader="excel"),
        Correction("Superscript or struck digits in a workbook", "Part of the number: 4¹ was 41",
                   "Dropped. A struck cell or row is rejected", reader="excel"),
        Correction("A workbook's formula that was never computed", "Could be read as 0",
                   "Its row is rejected", reader="excel"),
        Correction("A workbook's count that is merged over several cells",
                   "Given to each row, or to the first column",
                   "Asked about (`merged_count`, answered `each`), or rejected", reader="excel"),
        Correction("A sheet of results with a column of arm names or groups beside them",
                   "In 0.2.0 only, taken for a row for each arm: subtracted, or refused",
                   "Each row is a result", first_wrong=V0_2),
        Correction("P at most 0.05 beside a published interval above 95% that includes no effect",
                   "Significant", "`incomplete`, until `alpha` is given. `--set alpha=0.05` gives "
                   "the earlier result",
                   (col("reported_ci_level") > 0.95) & (col("p_value") <= 0.05) & ~_MARGIN),
        Correction("Pasted text with two active arms, or a control that is named first",
                   "The first arm was taken as the treatment, unless it was plainly a control",
                   "[Read from the words, or asked](one-trial.md#pasted-text). `--control` with "
                   "the second arm gives the earlier counts, and `--answer direction=as_printed` "
                   "the earlier estimate", _NOT_STORED, first_wrong=V0_2),
        Correction("A pasted difference with no sign, or one that its counts contradict",
                   "Taken as printed", "Signed by the words or counts, or asked. `--answer "
                   "direction=as_printed` or `counts_conflict=as_printed` gives the earlier one",
                   _NOT_STORED, first_wrong=V0_2),
        Correction("A pasted difference in percent, or a risk difference with no unit",
                   "A risk difference; a proportion", "By its words, or asked. `--answer "
                   "scale=risks` or `scale=proportion` gives the earlier reading", _NOT_STORED,
                   first_wrong=V0_2),
        Correction("Pasted text with a time or dose before the interval, a level before the "
                   "estimate, 12 050 or 1,250", "Could take the wrong number or level",
                   "Read rightly, or asked. `--answer decimal_mark=point` reads 1,250 as before",
                   _NOT_STORED, first_wrong=V0_2),
        Correction("Pasted text of a non-inferiority trial", "Judged for superiority",
                   "Asks for the margin. `--answer margin=superiority` gives the earlier verdict",
                   _NOT_STORED, first_wrong=V0_2),
        Correction("Registry arm values of two groups, neither plainly the control",
                   "Compared in posted order",
                   "[Asked](clinicaltrials-gov.md#the-control), unless the record shows which. "
                   "`--answer registry_control=posted_order` gives the earlier reading",
                   reader="ctgov", first_wrong=V0_2),
        Correction("Registry arm values from different cohorts or periods, or with a control "
                   "typed as experimental", "Could take the wrong control",
                   "Each arm against its own control. `--control` names another",
                   reader="ctgov", first_wrong=V0_2),
        Correction("A registry's baseline lines, such as “Pre” or “at week 0”, and categories "
                   "of missing data", "Could be analysed as outcomes", "Left out",
                   reader="ctgov", first_wrong=V0_2),
        Correction("A registry's SD that its own analysis shows to be an SE, or the reverse",
                   "Believed", "Asked. `--answer registry_spread:nct01234567_outcome_1=sd` (or "
                   "`se`) gives the earlier reading", reader="ctgov", first_wrong=V0_2),
        Correction("A posterior probability posted as a registry's P", "Taken as a P",
                   "Not used; rejected without an interval or SE", reader="ctgov"),
        Correction("A published difference with the P of a t test", "Could be noted `p_conflict`",
                   "Noted only if no plausible degrees of freedom fit",
                   col("notes").str.contains("p_conflict")),
        Correction("A forest plot's \"Favours\" labels", "Met at the middle of the axis, so the "
                   "diamond could stand over the wrong one", "Meet at no effect", first_wrong=V0_2),
        Correction("A pool's NNT at exactly no effect", "Could be minus infinity",
                   "Plus infinity, as a trial's is", first_wrong=V0_2),
        *(Correction(*texts, first_wrong=V0_2) for texts in _OF_POOLS),
    ],
    V0_2: [
        Correction("Counts with a margin", "Wald: 20/20 against 20/20 gave ±9.2 points",
                   "[Score](margins.md#the-score-method): ±16.5. `--set count_method=wald` gives "
                   "the earlier intervals", _COUNTS & _MARGIN),
        Correction("A risk difference with a cell under 10",
                   "4/5 against 1/5 gave 10 to 110 points", "−5 to 89",
                   (col("measure") == "risk_difference") & (SMALLEST_CELL < 10)),
        Correction("A named prior on a row with a margin", "Built on no effect",
                   "Built on the margin; none for equivalence",
                   _MARGIN & col("expected_effect").is_not_null()),
        Correction("A published P that tests the margin", "Taken as a test of no effect",
                   "Set aside", _MARGIN & col("reported_p_value").is_not_null()),
        Correction("Steps 3 and 4 with a margin", "P against no effect; Bonferroni's interval",
                   "The family's own method, on twice `p_margin`", _MARGIN),
        Correction("A margin, a blank alpha and a 90% interval", "Tested at 95%", "Tested at 90%",
                   _MARGIN & pl.any_horizontal(col("^reported_ci_(level|sides)$").is_not_null())),
        Correction("One result against two margins", "A repeat", "Two tests",
                   (IS_REPEAT.any() & _MARGIN.any()).over("trial")),
        Correction("Equal rare counts in two subgroups", "A repeat", "Two results",
                   (IS_REPEAT.any() & col("subgroup").is_not_null().any()).over("trial")),
        Correction("A significant harm in a testing order", "Passed alpha on", "Stops the sequence",
                   col("multiplicity").is_in(["fixed_sequence", "fallback"])),
        Correction("A significant harm in an underpowered secondary outcome", "`exploratory`",
                   "`harm`", col("verdict") == "exploratory"),
        Correction("A secondary outcome with no planned effect", "Could be `supported`",
                   "At best `incomplete`",
                   (col("role") == "secondary") & col("expected_effect").is_null()),
        Correction("A significant P beside an interval that includes no effect",
                   "`supported` or `harm`", "`incomplete`",
                   col("verdict").is_in(["supported", "harm"])
                   & col("reported_p_value").is_not_null()),
        Correction("The NNT of a published ratio beside counts", "At `control_risk`",
                   "At the observed control risk",
                   (col("input_form") == "published") & col("events_control").is_not_null()),
        Correction("A sheet with several results", "Could pair an estimate with another's SE",
                   "Each keeps its own"),
        Correction("A default measure beside a header that names another", "Overruled, or misread",
                   "Obeyed where arm data allow"),
        Correction("TE holding ratios, _ES holding logs, differences in points, arms under "
                   "Estimate", "Misread",
                   "[Read by their shape](spreadsheets.md#what-is-proved-or-asked)"),
        Correction("One default planned effect or MCID on both ratios and differences",
                   "Applied to both",
                   "Refused; [give it for each measure]"
                   "(unknown-design.md#defaults-for-each-measure)"),
        Correction("In findings, a result or pool listed under several titles or measures",
                   "Counted each time", "[Counted once](unknown-design.md#findings)"),
        Correction("In findings, a result with a planned effect and no MCID",
                   "Held against a stand-in size", "Held against its plan"),
        Correction("Columns headed Confidence level or ICC", "Passed over", "Used"),
        Correction("A registry's “Ratio of odds”", "12.6 was taken as percent: 0.126",
                   "An odds ratio of 12.6", reader="ctgov"),
        Correction("A registry's “fold difference”, or a ratio of means posted as a difference",
                   "Tested against 0", "[A ratio, or rejected](clinicaltrials-gov.md#scales)",
                   reader="ctgov"),
        Correction("A registry ratio in percent that is labelled as a log", "60.8",
                   "0.608, or rejected", reader="ctgov"),
        Correction("A registry ratio with a wide symmetric interval, or an odds, risk or hazard "
                   "ratio in percent", "A plain ratio", "Rejected", reader="ctgov"),
        Correction("A registry difference in ranks, or half a difference",
                   "A risk or mean difference", "A plain `difference`", reader="ctgov"),
    ],
}
# fmt: on


def corrected_since(
    release: Release, results: pl.LazyFrame, manifest: Mapping[str, Any]
) -> list[str]:
    """Nothing if no correction followed. Otherwise a sentence, then what may be affected."""
    later = [each for since, made in CORRECTIONS.items() if since > release for each in made]
    readers = {None, *(source["reader"] for source in manifest["inputs"])}
    told, untold = [], []
    for correction in later:
        if correction.first_wrong > release or correction.reader not in readers:
            continue
        if correction.rows is None:
            untold.append(f"{correction.kind}, if the input had any.")
        elif len(rows := results.filter(correction.rows).select("row").collect()["row"]):
            more = f" and {len(rows) - _NAMED_ROWS:,} more" * (len(rows) > _NAMED_ROWS)
            named = ", ".join(map(str, rows.head(_NAMED_ROWS)))
            told.append(f"{correction.kind}: row{'s' * (len(rows) > 1)} {named}{more}.")
    affected = told + untold
    opening = (
        f"These results were stored by trialaccept {release}, and predate corrections that "
        "docs/upgrading.md lists. They are shown as they were stored, so run the input again "
        "before quoting them. "
    )
    closing = "These may be affected:" if affected else "None of them seems to be affected."
    return [opening + closing, *affected] if later else []
