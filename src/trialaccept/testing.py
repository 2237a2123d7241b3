"""The contract that every effect measure must keep, as a base class for pytest.

Subclass it in a test module; pytest collects the inherited tests::

    class TestWinRatio(MeasureContract):
        measure = "win_ratio"
        examples = [{"wins": 240, "losses": 180}, {"wins": 3, "losses": 0}]
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from trialaccept.api import analyse
from trialaccept.core.frames import floats
from trialaccept.engine.result import Result
from trialaccept.plugin import registry

__all__ = ["MeasureContract"]

Row = Mapping[str, Any]


class MeasureContract:
    """Checks one measure. A failure says what the measure, or this class, has to change.

    Attributes
    ----------
    measure
        Its name.
    examples
        Two or more valid rows, as dicts of cells, with at least one for each of its input forms.
    plugins
        The modules that provide it, if they are not installed.
    patient_data
        For a measure that takes patient-level data: a frame with a row for each patient.
    patient_section
        The keys of a `[[patients]]` section that reads that frame, with both arms named, as in
        ``{"arm": "trt", "treatment": 2, "control": 1, "time": "days", "event": "died"}``.
    """

    measure: str
    examples: Sequence[Row] = ({"estimate": 0.3, "se": 0.11}, {"estimate": 0.6, "se": 0.2})
    patient_data: pl.DataFrame | None = None
    patient_section: Row | None = None
    plugins: Sequence[object] = ()

    def swapped(self, row: Row) -> Row:
        """The same trial with its arms exchanged.

        This exchanges the columns that end in `_treatment` and `_control`, and mirrors `estimate`
        and `o_minus_e`. Override it for any other column that depends on which arm is which.
        """
        if "estimate" in row:
            ratio = self._registry().measures[self.measure].scale == "log"
            return {"estimate": 1 / row["estimate"] if ratio else -row["estimate"], "se": row["se"]}
        other = {"treatment": "control", "control": "treatment"}
        swapped = {}
        for name, value in row.items():
            stem, _, arm = name.rpartition("_")
            swapped[f"{stem}_{other[arm]}" if stem and arm in other else name] = value
        return swapped | ({"o_minus_e": -row["o_minus_e"]} if "o_minus_e" in row else {})

    def _registry(self) -> registry.Registry:
        found, name = registry.load(self.plugins), getattr(self, "measure", None)
        assert name in found.measures, (
            f"There is no measure {name!r}. Set `measure` to its name, and list its module in "
            "`plugins` unless it is installed."
        )
        return found

    def _run(self, rows: Sequence[Row], **defaults: Any) -> Result:
        cells = [
            {"trial": f"trial {i}", **{k: None if v is None else str(v) for k, v in row.items()}}
            for i, row in enumerate(rows)
        ]
        return analyse(
            pl.DataFrame(cells, infer_schema_length=None),
            defaults={"measure": self.measure, **defaults},
            plugins=self.plugins,
        )

    def _valid(self, rows: Sequence[Row], what: str = "`examples`", **defaults: Any) -> Result:
        self._registry()
        result = self._run(rows, **defaults)
        assert result.rejected.is_empty(), (
            f"Rows from {what} were rejected. Correct them, or the schema: "
            f"{result.rejected['reason'].to_list()}"
        )
        return result

    def _analysed(self, results: pl.DataFrame) -> Any:
        """The estimates on the analysis scale."""
        ratio = self._registry().measures[self.measure].scale == "log"
        return floats(results, pl.col("estimate").log() if ratio else "estimate")

    def test_examples_are_analysed_and_cover_every_form(self) -> None:
        results = self._valid(self.examples).results
        forms = {form.name for form in self._registry().measures[self.measure].forms}
        unused = sorted(forms - set(results["input_form"]))
        assert not unused, f"No example has the forms {unused}. Add a row of each to `examples`."
        ordered = pl.col("estimate").is_between("ci_lower", "ci_upper", closed="none")
        assert results.select(ordered.all(ignore_nulls=False)).item(), (
            "An example has no estimate inside an interval. Give only estimable rows in `examples`."
        )

    def test_a_row_does_not_depend_on_the_others(self) -> None:
        together = self._valid(self.examples[::-1])
        for position, row in enumerate(self.examples[::-1], 1):
            alone = self._run([row])
            for table in ("results", "accept", "distributions"):
                with _otherwise(
                    f"{row} has other {table} alone than among the examples. Compute each row from "
                    "its own cells, with no mean, maximum or stopping rule over the frame."
                ):
                    assert_frame_equal(
                        together.tables[table].filter(row=position).select(pl.selectors.float()),
                        alone.tables[table].select(pl.selectors.float()),
                        rel_tol=1e-12,
                        abs_tol=1e-14,
                    )

    def test_swapping_the_arms_mirrors_the_effect(self) -> None:
        before = self._valid(self.examples).results
        after = self._valid([self.swapped(row) for row in self.examples], "`swapped`").results
        with _otherwise(
            "Exchanging the arms must reverse the estimate and keep its standard error. If your "
            "columns do not end in _treatment and _control, override `swapped`. Otherwise check "
            "the formula, and that a ratio is returned as its log."
        ):
            np.testing.assert_allclose(self._analysed(after), -self._analysed(before), atol=1e-9)
            np.testing.assert_allclose(after["se"], before["se"], rtol=1e-9)

    def test_a_missing_or_unreadable_value_rejects_only_its_row(self) -> None:
        forms = self._registry().forms(self.measure)
        used = self._valid(self.examples).results["input_form"]
        spoilt = [
            {**row, column: junk}
            for row, form in zip(self.examples, used, strict=True)
            for column in forms[form].required
            for junk in (None, "twelve", "NaN", "inf")
            if junk is None or not isinstance(row[column], str)
        ]
        result = self._run([*spoilt, *self.examples])
        passed = [spoilt[row - 1] for row in result.results["row"] if row <= len(spoilt)]
        assert not passed, (
            f"{passed[0]} was analysed. Give each example the cells of only one input form."
        )
        assert result.results.height == len(self.examples), (
            "A good row was rejected beside a bad one. Make each check look at one row at a time."
        )

    def test_a_zero_is_handled_or_refused_by_the_schema(self) -> None:
        rows = [{**row, name: 0} for row in self.examples for name in row]
        rows += [
            {k: 0 if k.startswith("events") else v for k, v in r.items()} for r in self.examples
        ]
        crashes = self._run(rows).rejected.filter(pl.col("reason").str.contains("the plugin"))
        assert crashes.is_empty(), (
            f"The measure fails on {rows[crashes['row'][0] - 1]}. Refuse such a row with a check "
            "in the schema, correct for the zero, or mark it in `Effects.not_estimable`."
        )

    def test_acceptability_is_a_falling_curve_that_benefit_mirrors(self) -> None:
        higher, lower = (self._valid(self.examples, benefit=b).accept for b in ("higher", "lower"))
        with _otherwise("The posterior's `below` and `above` must add up to 1. Correct one."):
            np.testing.assert_allclose(
                higher["acceptability"] + lower["acceptability"], 1, atol=1e-9
            )
        rise = pl.col("acceptability").diff().over("row", "analysis").max()
        assert higher.select(rise).item() <= 1e-12, (
            "The posterior's `above` rises with the threshold. Check that it is not `below`."
        )

    def test_its_own_interval_gives_the_same_result(self) -> None:
        by_wald = {} if "count_method" in self._registry().taken else {"count_method": "wald"}
        first = self._valid(self.examples, **by_wald).results
        limits = first.select("estimate", "ci_lower", "ci_upper", "df").to_dicts()
        again = self._valid(limits, "the examples' own intervals").results
        with _otherwise(
            "An example's interval, given as a published one, leads to another standard error. "
            "Leave alpha and the design values out of `examples`."
        ):
            np.testing.assert_allclose(again["se"], first["se"], rtol=1e-8)
            np.testing.assert_allclose(again["p_value"], first["p_value"], rtol=1e-6)

    def test_patients_in_any_order_and_with_swapped_arms(self) -> None:
        data, section = self.patient_data, self.patient_section
        if self._registry().measures[self.measure].patients is None:
            assert data is None, "It has no `patients` form. Add one, or remove `patient_data`."
            return
        assert data is not None and section is not None, (
            "It takes patients. Set `patient_data` to a frame with a row for each patient, and "
            "`patient_section` to the keys of a [[patients]] section that reads it."
        )
        assert {"treatment", "control"} <= set(section), (
            "Name both `treatment` and `control` in `patient_section`, so that they can be swapped."
        )
        section = {"trial": "trial", "measure": self.measure, **section}
        swapped = {**section, "treatment": section["control"], "control": section["treatment"]}
        first, shuffled, mirrored = (
            analyse(frame, patients=keys, plugins=self.plugins, strict=True).results
            for frame, keys in ((data, section), (data.reverse(), section), (data, swapped))
        )
        for other, sign, advice in (
            (shuffled, 1, "The fit depends on the order of the patients. Check its ties."),
            (mirrored, -1, "Swapping the arms must reverse the fit. Return a ratio as its log."),
        ):
            with _otherwise(advice):
                np.testing.assert_allclose(
                    sign * self._analysed(other), self._analysed(first), atol=1e-7
                )
                np.testing.assert_allclose(other["se"], first["se"], rtol=1e-6)


@contextmanager
def _otherwise(advice: str) -> Iterator[None]:
    try:
        yield
    except AssertionError as error:
        raise AssertionError(f"{advice}\n{error}") from None
