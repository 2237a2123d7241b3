"""Draw the charts in docs/pictures. Run from the repository root."""

from pathlib import Path
from tempfile import TemporaryDirectory

import trialaccept

PICTURES = Path(__file__).parent / "pictures"
DAPA_HF = {
    "trial": "DAPA-HF",
    "measure": "HR",
    "estimate": "0.74",
    "ci_lower": "0.65",
    "ci_upper": "0.85",
    "benefit": "lower",
}


def draw(source, charts, **settings):
    with TemporaryDirectory() as out:
        trialaccept.analyse(source, **settings).write(out, exports=["svg"])
        for name, chart in charts.items():
            (PICTURES / f"{name}.svg").write_bytes(Path(out, f"charts/{chart}.svg").read_bytes())


draw(DAPA_HF, {"one-trial": "accept"})
draw("configs/accept_paper.toml", {"accept": "accept"})
draw(
    "configs/bcg_vaccine.toml",
    {f"review-{name}": f"pool_1_{name}" for name in ("forest", "accept", "sequential")},
)
draw("data/reviews", {"corpus": "worthwhile"})
