import numpy as np
import polars as pl
import pytest
from scipy import special, stats

from helpers import EARNEST, HAZARD, cli, run
from trialaccept import UsageError, summarise_prior
from trialaccept.stats.distribution import Symmetric
from trialaccept.stats.priors import updated

STANCES = ["sceptical", "enthusiastic", "pessimistic"]


def at(result, analysis, threshold):
    near = (pl.col("threshold") - threshold).abs() < 1e-9
    return result.accept.filter(near, analysis=analysis)["acceptability"].item()


def test_each_stance_leaves_five_percent_in_its_tail():
    result = run({**HAZARD, "se": 1e6, "expected_effect": 0.8}, analyses=STANCES)
    assert at(result, "sceptical", 0.8) == pytest.approx(0.05)
    assert at(result, "enthusiastic", 1) == pytest.approx(0.95)
    assert at(result, "pessimistic", 1) == pytest.approx(0.05)
    assert result.distributions["median"].to_list() == pytest.approx([1, 0.8, 1.25])


def test_an_own_prior_on_a_summary_is_conjugate_and_runs_by_default():
    result = run(
        HAZARD, EARNEST, priors={"mine": {"scale": "log_hazard_ratio", "mean": -0.1, "sd": 0.2}}
    )
    precision = 1 / 0.2**2 + 1 / 0.09**2
    mean = (-0.1 / 0.2**2 + np.log(0.75) / 0.09**2) / precision
    mine = result.distributions.filter(analysis="mine")
    assert mine["upper"].to_list() == pytest.approx(
        [np.exp(mean + 1.959964 / precision**0.5), None]
    )
    assert result.results["notes"].str.contains("prior_unavailable").to_list() == [False, True]


@pytest.mark.parametrize(
    ("df", "x", "sd"), [(1, 3, 1), (4, 12, 0.5), (4, 2, 300), (30, -9, 0.3), (5000, 40, 2)]
)
def test_a_t_likelihood_agrees_with_a_fine_grid(df, x, sd):
    grid = np.sinh(np.linspace(-9, 9, 2_000_001)) / 5
    log_density = stats.norm.logpdf(grid, 0, sd) + stats.t.logpdf(x - grid, df)
    weight = special.softmax(log_density + np.log(np.gradient(grid)))
    likelihood = Symmetric(np.array([x, x]), np.ones(2), np.array([df, np.nan]))
    posterior = updated(likelihood, np.zeros(2), np.full(2, sd))
    quantiles = posterior.quantile(np.array([0.025, 0.5, 0.975]))
    reached = np.interp(quantiles[0], grid, np.cumsum(weight) - weight / 2)
    assert reached == pytest.approx([0.025, 0.5, 0.975], abs=1e-6)
    assert posterior.above(quantiles).ravel() == pytest.approx([0.975, 0.5, 0.025] * 2)
    assert posterior.mean()[0] == pytest.approx(weight @ grid, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "analysis", "mean", "sd", "baseline_sd"),
    [
        ({"analyses": "enthusiastic"}, "enthusiastic", np.log(0.5), np.log(2) / 1.6448536, 2),
        ({"model": {"effect_sd": 1, "baseline_sd": 0.5}}, "bayesian", 0, 1, 0.5),
    ],
)
def test_counts_keep_their_binomial_likelihood(options, analysis, mean, sd, baseline_sd):
    cells = {"events_treatment": 0, "n_treatment": 20, "events_control": 4, "n_control": 10}
    result = run({**cells, "measure": "OR", "expected_effect": 0.5, "control_risk": 0.3}, **options)
    effect, centre = np.meshgrid(np.arange(-8, 8, 0.004) + 0.002, np.linspace(-9, 5, 281))
    density = (
        stats.norm.pdf(effect, mean, sd)
        * stats.norm.pdf(centre, special.logit(0.3), baseline_sd)
        * stats.binom.pmf(0, 20, special.expit(centre + effect / 3))
        * stats.binom.pmf(4, 10, special.expit(centre - 2 * effect / 3))
    )
    assert at(result, analysis, 1) == pytest.approx(
        density[effect < 0].sum() / density.sum(), abs=1e-4
    )


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ({"mean": 0, "sd": 1}, "'priors.mine.scale' is missing"),
        ({"scale": "odds_ratio", "mean": 0.8, "sd": 1}, 'scale = "log_odds_ratio"'),
        ({"scale": "log_odds_ratio", "mean": 0, "sd": 0}, "greater than 0"),
        ({"scale": "RD", "mean": -5, "sd": 2}, "as proportions"),
        ({"scale": "RD", "mean": 0, "sd": 1, "scal": 1}, "Did you mean 'scale'"),
    ],
)
def test_a_prior_must_be_explicit(prior, expected):
    with pytest.raises(UsageError, match=expected):
        run(HAZARD, priors={"mine": prior})


@pytest.mark.parametrize(
    ("risk", "printed"),
    [(0.75, [0.66, 0.06, 0.44, 0.75, 0.92, 0.99]), (0.8, [0.70, 0.07, 0.51, 0.80, 0.94, 0.995])],
)
def test_the_priors_of_the_accept_supplement(risk, printed):
    # For 80% the supplement prints a lower limit of 9%; expit(logit(0.8) - 3.92) is 7.4%.
    assert list(summarise_prior(control_risk=risk, sd=2).values()) == pytest.approx(
        printed, abs=0.005
    )


def test_the_prior_command():
    assert "quartiles 44% and 92%" in cli("prior", "--control-risk", 0.75, "--sd", 2).stdout
    assert cli("prior", "--control-risk", 75, "--sd", 2).exit_code == 2
