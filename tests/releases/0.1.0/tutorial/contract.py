import rate_ratio

from trialaccept.testing import MeasureContract

COLUMNS = list(rate_ratio.SCHEMA.columns)


class TestRateRatio(MeasureContract):
    measure = "rate_ratio"
    plugins = (rate_ratio,)
    examples = (
        dict(zip(COLUMNS, (120, 180, 2400, 2350), strict=True)),
        dict(zip(COLUMNS, (0, 4, 31.5, 29), strict=True)),
    )
