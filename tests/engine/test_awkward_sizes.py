"""Inputs that could stall a run get a quick answer."""

import numpy as np
import openpyxl
import polars as pl
import pytest

from trialaccept import InputError, analyse
from trialaccept.stats.posterior import binomial
from trialaccept.stats.posterior.level_sets import Tables


@pytest.mark.slow
def test_thousands_of_carried_columns(tmp_path):
    names = [f"own {i}" for i in range(4990)]
    text = f"trial,measure,estimate,se,{','.join(names)}\nA,MD,1,0.5{',7' * len(names)}\n"
    (tmp_path / "wide.csv").write_text(text)
    assert analyse(tmp_path / "wide.csv").results.select(names).row(0) == ("7",) * len(names)


def test_short_rows_under_a_long_header_are_counted_before_they_are_read(tmp_path, monkeypatch):
    (tmp_path / "in.csv").write_text("trial" + ",x" * 4005 + "\n" + "A,1\n" * 50_000)
    monkeypatch.setattr(pl, "read_csv", pytest.fail)
    with pytest.raises(InputError, match="50,001 rows of up to 4,006 cells"):
        analyse(tmp_path / "in.csv")


def test_a_stray_cell_in_a_far_corner_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "trial", 1
    book.save(tmp_path / "in.xlsx")
    with pytest.raises(InputError, match="Remove stray cells"):
        analyse(tmp_path / "in.xlsx")


@pytest.mark.parametrize("role", ["covariates", "strata"])
def test_an_identifier_is_refused_by_name(role):
    ids = np.arange(40_000)
    patients = pl.DataFrame({"code": [f"P{i}" for i in ids], "arm": ids % 2, "died": ids % 3 // 2})
    section = {"trial": "A", "measure": "OR", "arm": "arm", "control": 0, "event": "died"}
    result = analyse(patients, patients={**section, role: "code"})
    assert "code has 40,000 different values" in result.rejected["reason"].item()


@pytest.mark.slow
def test_a_prior_on_the_risk_ratio_takes_the_fast_rule_at_the_same_accuracy(monkeypatch):
    random, size = np.random.default_rng(6), 300
    n = np.ceil(10 ** (random.uniform(0, 4, size) + random.uniform(0, 1.3, (2, size))))
    events = random.binomial(n.astype(int), random.choice([0, 1, 0.002, 0.3, 0.95], n.shape))
    given = {
        "events_treatment": events[0],
        "n_treatment": n[0],
        "events_control": events[1],
        "n_control": n[1],
        **dict.fromkeys(("contrast", "prior_contrast"), binomial.Contrast.LOG_RISK_RATIO),
        "prior_mean": random.normal(0, 1, size),
        "prior_sd": 10 ** random.uniform(-2, 0.7, size),
        "baseline_mean": random.normal(0, 2, size),
        "baseline_sd": np.full(size, 2.0),
    }
    shares = np.array([0.025, 0.5, 0.975])
    tables = Tables(*(given[name] for name in Tables._fields))
    # Only very unequal arms, or a baseline prior far from the data, need the general rule.
    fast = binomial._is_unimodal(tables, given["contrast"], given["prior_contrast"])
    assert fast.mean() > 0.9
    quantiles = binomial.binomial_posterior(**given).quantile(shares)
    monkeypatch.setattr(binomial, "_is_unimodal", lambda *_: np.zeros(size, bool))
    assert np.abs(binomial.binomial_posterior(**given).below(quantiles) - shares).max() < 1e-5
