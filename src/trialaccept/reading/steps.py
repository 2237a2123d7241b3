"""Reading one table: detectors propose readings, `Decisions` chooses, and the choice is applied.

A step is a detector, which gives its doubts, or a conversion that leaves nothing to decide. Headers
come before the layout, and the layout before values. A step that needs the answer to an open
question finds nothing to work on, so only questions that can be answered together are asked.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from trialaccept.core.questions import Decisions
from trialaccept.reading.draft import Draft, TableDoubt
from trialaccept.reading.headers import arm_data, assign, labels, namesakes
from trialaccept.reading.layouts import (
    arm_estimates,
    arm_pairs,
    arms_across,
    arms_down,
    outcomes_across,
    review_exports,
    sections,
    shared_control,
)
from trialaccept.reading.values import (
    baselines,
    bias,
    cells,
    contrasts,
    derived,
    levels,
    logs,
    measures,
    naming,
    spreads,
    totals,
    units,
)

Step = Callable[[Draft], Draft | Iterable[TableDoubt]]

_HEADERS: Sequence[Step] = (
    review_exports.revman_table,
    review_exports.study_results,
    review_exports.stray_contrasts,
    labels.trial,
    labels.year,
    labels.arm_names,
    labels.measure_or_scale,
    arm_data.described,
    arm_data.unnamed_events,
)
_LAYOUT: Sequence[Step] = (
    sections.headings,
    outcomes_across.arm_data,
    outcomes_across.published,
    arm_data.rivals,
    arms_across.control,
    arms_across.sizes_alone,
    arm_estimates.meaning,
    arms_down.keys,
    arms_down.grouped,
    arms_down.sums,
    arms_down.repeats,
    arms_down.controls,
    arm_pairs.paired,
)
_COLUMNS: Sequence[Step] = (
    namesakes.carried,
    assign.results_in_doubt,
    assign.one_result,
    assign.rivals,
    assign.one_for_each_column,
)
_NUMBERS: Sequence[Step] = (cells.under_our_columns, cells.decimal_marks)
_VALUES: Sequence[Step] = (
    naming.marked,
    spreads.kind,
    spreads.in_notes,
    units.risks,
    derived.worked_out,
    shared_control.typed_once,
    baselines.by_time,
    baselines.by_outcome,
    totals.totals,
    levels.in_headers,
    levels.as_headed,
    levels.in_notes,
    measures.of_estimates,
    measures.against_default,
    units.efficacy,
    logs.scale,
    units.points,
    units.unusable,
    contrasts.named_in_comparison,
    contrasts.control_first,
    contrasts.against_arm_data,
)
# For a table under anyone's headers, and for one that a reader has already put under ours.
ANY_TABLE = (*_HEADERS, *_LAYOUT, *_COLUMNS, *_NUMBERS, *_VALUES, bias.judged)
EXACT_TABLE = (*_COLUMNS, *_NUMBERS, derived.worked_out, bias.judged)


def through(steps: Sequence[Step], drafts: Sequence[Draft], decisions: Decisions) -> list[Draft]:
    for step in steps:
        drafts = [after for draft in drafts for after in _taken(step, draft, decisions)]
    return list(drafts)


def _taken(step: Step, draft: Draft, decisions: Decisions) -> list[Draft]:
    doubts = step(draft)
    if isinstance(doubts, Draft):
        return [doubts]
    drafts = [draft]
    for doubt in doubts:
        lines = draft.cells.select("_line", touched=doubt.rows).filter("touched")["_line"]
        reading = decisions.decide(replace(doubt, lines=lines.head(20).to_list()))
        if reading is None:
            drafts = [each.rejecting(doubt.rows, doubt.text) for each in drafts]
        edited = map(reading.value if reading else doubt.meanwhile, drafts)
        drafts = [new for e in edited for new in ([e] if isinstance(e, Draft) else e)]
    return drafts
