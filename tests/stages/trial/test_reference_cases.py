"""Inputs with expected values from elsewhere; tests/reference/README.md gives each source."""

import polars as pl
import pytest

from helpers import REFERENCE
from trialaccept import analyse


def found(result, column):
    """The values of a want_ column by row: NAME, or TABLE ANALYSIS THRESHOLD-OR-NAME."""
    kind, *rest = column.removeprefix("want_").split()
    if kind == "status":
        rejected = dict.fromkeys(result.rejected["row"], "rejected")
        return dict.fromkeys(result.results["row"], "analysed") | rejected
    if kind == "accept":
        at = (pl.col("threshold") - float(rest[1])).abs() < 1e-9
        return dict(result.accept.filter(at, analysis=rest[0])["row", "acceptability"].rows())
    if kind == "distribution":
        return dict(result.distributions.filter(analysis=rest[0])["row", rest[1]].rows())
    return dict(result.results["row", kind].rows())


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("cases/*.csv")), ids=lambda path: path.stem)
def test_agrees(path):
    cases = pl.read_csv(path, infer_schema=False)
    result = analyse(cases.select(pl.exclude("^(want|tolerance)_.*$")))
    checked = 0
    for column in [name for name in cases.columns if name.startswith("want_")]:
        values = found(result, column)
        for row, case in enumerate(cases.iter_rows(named=True), 1):
            want, where = case[column], f"{case['trial']}: {column}"
            if want is None:
                continue
            got = values[row]
            if want == "null":
                assert got is None, where
            elif isinstance(got, str | bool):
                assert str(got).lower() == want.lower(), where
            else:
                slack = float(case.get("tolerance_abs") or 0)
                slack += float(case.get("tolerance_rel") or 0) * abs(float(want))
                assert got == pytest.approx(float(want), abs=slack, rel=0), where
            checked += 1
    assert checked >= cases.height
