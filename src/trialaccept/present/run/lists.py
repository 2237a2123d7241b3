"""The work behind a corpus's two long lists. It needs no chart, so it can go on beside them."""

from typing import NamedTuple

import polars as pl

from trialaccept.present.pool import overview
from trialaccept.present.pool.selection import Pools
from trialaccept.present.run.study import FEW, Study
from trialaccept.stages.trial.curves import Curves
from trialaccept.stats.arrays import Floats


class Lists(NamedTuple):
    quantiles: list[tuple[str, pl.Series, Floats]]  # for the light curves of the listed results
    pools: list[list[str]]


def long_lists(study: Study) -> Lists:
    curves = Curves(study.context, study.listed).quantiles() if study.selected > FEW else ()
    return Lists(list(curves), overview.rows(Pools(study)))
