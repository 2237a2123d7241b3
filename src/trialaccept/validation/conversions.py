"""Working out an arm's count, mean and SD where it is reported in another way."""

import numpy as np
import polars as pl

from trialaccept.core.columns import ARM_SUMMARIES, ARMS, COUNTS
from trialaccept.core.frames import floats
from trialaccept.core.internal import HALF_UNIT, NOTE
from trialaccept.plugin.forms import MEANS_SCHEMA
from trialaccept.plugin.published import PUBLISHED
from trialaccept.plugin.reported import interval_alpha
from trialaccept.reading.values.numbers import half_units
from trialaccept.stats import summaries
from trialaccept.stats.arrays import Bools, Floats
from trialaccept.stats.distribution import critical_value
from trialaccept.validation.measures import complete
from trialaccept.validation.problems import Problems

col = pl.col
SUMMARIES = [f"{name}_{arm}" for arm in ARMS for name in ARM_SUMMARIES]
# Each note, with a column of the input forms that it concerns.
CONVERSION_NOTES = {
    **dict.fromkeys(("sd_from_se", "sd_from_interval", "sd_from_quantiles"), "sd_control"),
    **dict.fromkeys(("mean_from_median", "median_skewed"), "sd_control"),
    **dict.fromkeys(("count_from_percent", "count_approximate"), "events_control"),
}
_QUANTILES = {"low": "min", "q1": "q1", "median": "median", "q3": "q3", "high": "max"}


def convert_arms(
    text: pl.DataFrame, values: pl.DataFrame, problems: Problems
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both frames with the blanks filled. A row that is already complete is left as it is."""
    if all(values[name].null_count() == values.height for name in SUMMARIES):
        return text, values
    open_ended = values["measure"].is_null().to_numpy()
    has = text.select(
        published=complete(text, PUBLISHED.required, PUBLISHED.one_of),
        counts=complete(text, COUNTS),
        means=complete(text, list(MEANS_SCHEMA.columns)),
    )
    published, counts, means = has.to_numpy().T
    notes: dict[str, Bools] = dict.fromkeys(CONVERSION_NOTES, np.zeros(values.height, bool))
    for side in ARMS:
        arm = _Arm(side, text, values, problems, notes)
        with np.errstate(all="ignore"):
            arm.count(~published & ~(open_ended & means))
            arm.mean_and_sd(~published & ~(open_ended & counts))
        text, values = arm.text, arm.values
    return text, values.with_columns(pl.Series(NOTE + code, on) for code, on in notes.items())


class _Arm:
    def __init__(
        self,
        side: str,
        text: pl.DataFrame,
        values: pl.DataFrame,
        problems: Problems,
        notes: dict[str, Bools],
    ) -> None:
        self.text, self.values = text, values
        self._side, self._problems, self._notes = side, problems, notes
        self._n = floats(values, f"n_{side}")

    def _get(self, name: str) -> Floats:
        return floats(self.values, f"{name}_{self._side}")

    def _blank(self, name: str) -> Bools:
        name = f"{name}_{self._side}"
        typed = self.text[name].is_not_null() if name in self.text else pl.Series([False])
        return np.broadcast_to(~typed.to_numpy(), self._n.shape)

    def _refuse(self, where: Bools, name: str, rule: str, remedy: str) -> None:
        self._problems.add(self.values["row"].filter(where), f"{name}_{self._side}", rule, remedy)

    def _fill(self, name: str, derived: Floats, wanted: Bools, note: str) -> Bools:
        """Where it filled a blank. Such a value has no last digit to be rounded at."""
        at, name = wanted & self._blank(name) & np.isfinite(derived), f"{name}_{self._side}"
        new = pl.Series(np.where(at, derived, np.nan), nan_to_null=True).cast(
            self.values[name].dtype, strict=False
        )
        typed = col(name) if name in self.text else pl.lit(None, pl.String)
        self.text = self.text.with_columns(typed.fill_null(new.cast(pl.String)).alias(name))
        self.values = self.values.with_columns(col(name).fill_null(new))
        if HALF_UNIT + name in self.values:
            self.values = self.values.with_columns(
                pl.when(~pl.Series(at)).then(HALF_UNIT + name).otherwise(0.0)
            )
        self._notes[note] = self._notes[note] | at
        return at

    def count(self, wanted: Bools) -> None:
        percent = self._get("percent")
        wanted = wanted & self._blank("events") & ~np.isnan(percent)
        if not wanted.any():
            return
        typed = self.text[f"percent_{self._side}"].str.strip_chars(" %")
        half = half_units(typed).to_numpy()
        count, fitting = summaries.count_from_percent(percent=percent, half_unit=half, n=self._n)
        impossible = wanted & ((fitting == 0) | (percent < 0) | (percent > 100))
        self._refuse(
            impossible,
            "percent",
            f"is no whole number of n_{self._side}",
            "Give the count, or the size that the percentage is of. A Kaplan-Meier estimate is "
            "no count.",
        )
        at = self._fill("events", np.clip(count, 0, self._n), wanted, "count_from_percent")
        self._notes["count_approximate"] = self._notes["count_approximate"] | (at & (fitting > 1))

    def mean_and_sd(self, wanted: Bools) -> None:
        n, mean, se = self._n, self._get("mean"), self._get("se")
        at = self._fill("sd", se * np.sqrt(n), wanted, "sd_from_se")
        self._refuse(at & (se <= 0), "se", "must be above zero", "Give more digits, or the SD.")

        lower, upper = self._get("ci_lower"), self._get("ci_upper")
        alpha = np.clip(floats(self.values, interval_alpha()), 1e-12, 1)
        se = (upper - lower) / 2 / critical_value(alpha, np.maximum(n - 1, 1))
        at = self._fill("sd", se * np.sqrt(n), wanted, "sd_from_interval")
        # Limits that are far from centred belong to a median or a geometric mean.
        off_centre = np.abs(lower + upper - 2 * mean) > (upper - lower) / 3 + 2 * floats(
            self.values, col(f"{HALF_UNIT}mean_{self._side}").fill_null(0)
        )
        self._refuse(
            at & ((lower >= upper) | off_centre),
            "ci_lower",
            "must leave the arm's mean at the centre of its interval",
            "Check the limits. Those of a median or a geometric mean give no SD.",
        )

        five = {key: self._get(name) for key, name in _QUANTILES.items()}
        spread = {key: value for key, value in five.items() if key != "median"}
        at = self._fill("mean", summaries.mean_from_median(n=n, **five), wanted, "mean_from_median")
        at |= self._fill(
            "sd", summaries.sd_from_quantiles(n=n, **spread), wanted, "sd_from_quantiles"
        )
        ordered = np.array(list(five.values()))
        outside = (mean < five["low"]) | (mean > five["high"])
        self._refuse(
            at & ((ordered < np.fmax.accumulate(ordered)).any(axis=0) | outside),
            "median",
            "must lie in order between the arm's quartiles and range",
            "Check the minimum, quartiles, median and maximum.",
        )
        self._notes["median_skewed"] = self._notes["median_skewed"] | (
            at & summaries.is_skewed(n=n, **five)
        )
