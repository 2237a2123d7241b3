"""The contract that every effect measure must keep, as a base class for pytest.

Subclass it in a test module; pytest collects the inherited tests::

    class TestRateRatio(MeasureContract):
        measure = "rate_ratio"
        examples = [{"events_treatment": 12, "person_time_treatment": 800, ...}, ...]
"""

from collections.abc import Mapping, Sequence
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
    """Set `measure`, and `examples`: two or more valid rows, covering each of its input forms.

    A measure that takes patient-level data also sets `patient_data`, a frame with two arms, and
    `patient_section`, the keys of a `[[patients]]` section for it with `treatment` among them.

    `plugins` lists modules that are not installed. Override `swapped` if exchanging the
    `_treatment` and `_control` columns is not how the arms of a row are exchanged.
    """

    measure: str
    examples: Sequence[Row] = ({"estimate": 0.3, "se": 0.11}, {"estimate": 0.6, "se": 0.2})
    patient_data: pl.DataFrame | None = None
    patient_section: Row | None = None
    plugins: Sequence[object] = ()

    def swapped(self, row: Row) -> Row:
        """The same trial with its arms exchanged."""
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
        return registry.load(self.plugins)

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

    def _analysed(self, results: pl.DataFrame) -> Any:
        """The estimates on the analysis scale."""
        ratio = self._registry().measures[self.measure].scale == "log"
        return floats(results, pl.col("estimate").log() if ratio else "estimate")

    def test_examples_are_analysed_and_cover_every_form(self) -> None:
        result = self._run(self.examples)
        assert result.rejected.is_empty(), result.rejected["reason"].to_list()
        forms = {form.name for form in self._registry().measures[self.measure].forms}
        assert forms <= set(result.results["input_form"]), f"give an example of each of {forms}"
        ordered = pl.col("estimate").is_between("ci_lower", "ci_upper", closed="none")
        assert result.results.select(ordered.all(ignore_nulls=False)).item()

    def test_a_row_does_not_depend_on_the_others(self) -> None:
        together = self._run(self.examples[::-1])
        for position, row in enumerate(self.examples[::-1], 1):
            alone = self._run([row])
            for table in ("results", "accept", "distributions"):
                assert_frame_equal(
                    together.tables[table].filter(row=position).select(pl.selectors.float()),
                    alone.tables[table].select(pl.selectors.float()),
                    rel_tol=1e-12,
                    abs_tol=1e-14,
                )

    def test_swapping_the_arms_mirrors_the_effect(self) -> None:
        before = self._run(self.examples).results
        after = self._run([self.swapped(row) for row in self.examples]).results
        np.testing.assert_allclose(self._analysed(after), -self._analysed(before), atol=1e-9)
        np.testing.assert_allclose(after["se"], before["se"], rtol=1e-9)

    def test_a_missing_or_unreadable_value_rejects_only_its_row(self) -> None:
        forms = self._registry().forms(self.measure)
        used = self._run(self.examples).results["input_form"]
        spoilt = [
            {**row, column: junk}
            for row, form in zip(self.examples, used, strict=True)
            for column in forms[form].required
            for junk in (None, "twelve", "NaN", "inf")
            if junk is None or not isinstance(row[column], str)
        ]
        result = self._run([*spoilt, *self.examples])
        assert result.rejected["row"].to_list() == list(range(1, len(spoilt) + 1))
        assert result.results.height == len(self.examples)

    def test_a_zero_is_handled_or_refused_by_the_schema(self) -> None:
        rows = [{**row, name: 0} for row in self.examples for name in row]
        rows += [
            {k: 0 if k.startswith("events") else v for k, v in r.items()} for r in self.examples
        ]
        crashes = self._run(rows).rejected.filter(pl.col("reason").str.contains("the plugin"))
        assert crashes.is_empty(), (
            f"refuse these in the schema, or mark them not estimable: {crashes}"
        )

    def test_acceptability_is_a_falling_curve_that_benefit_mirrors(self) -> None:
        higher, lower = (self._run(self.examples, benefit=b).accept for b in ("higher", "lower"))
        np.testing.assert_allclose(higher["acceptability"] + lower["acceptability"], 1, atol=1e-9)
        rise = pl.col("acceptability").diff().over("row", "analysis").max()
        assert higher.select(rise).item() <= 1e-12

    def test_its_own_interval_gives_the_same_result(self) -> None:
        first = self._run(self.examples).results
        again = self._run(first.select("estimate", "ci_lower", "ci_upper", "df").to_dicts()).results
        np.testing.assert_allclose(again["se"], first["se"], rtol=1e-8)
        np.testing.assert_allclose(again["p_value"], first["p_value"], rtol=1e-6)

    def test_patients_in_any_order_and_with_swapped_arms(self) -> None:
        takes_patients = self._registry().measures[self.measure].patients is not None
        data, section = self.patient_data, self.patient_section
        assert takes_patients == (data is not None), "set patient_data if it takes patients"
        if data is None or section is None:
            return
        section = {"trial": "trial", "measure": self.measure, **section}
        swapped = {**section, "treatment": section["control"], "control": section["treatment"]}
        first, shuffled, mirrored = (
            analyse(frame, patients=keys, plugins=self.plugins, strict=True).results
            for frame, keys in ((data, section), (data.reverse(), section), (data, swapped))
        )
        for other, sign in ((shuffled, 1), (mirrored, -1)):
            np.testing.assert_allclose(
                sign * self._analysed(other), self._analysed(first), atol=1e-7
            )
            np.testing.assert_allclose(other["se"], first["se"], rtol=1e-6)
