import pandera.polars as pa
import polars as pl
import pytest

from helpers import EARNEST, MEANS, REFERENCE, plugin
from trialaccept import Effects, InputForm, Measure, testing
from trialaccept.plugin import registry

SPARSE = {"events_treatment": 0, "n_treatment": 15, "events_control": 3, "n_control": 12}
LOGRANK = {"o_minus_e": -12.5, "logrank_variance": 50}
RATES = {
    "events_treatment": 9,
    "events_control": 0,
    "person_time_treatment": 20.5,
    "person_time_control": 31,
}
PUBLISHED = [{"estimate": 0.3, "se": 0.11}, {"estimate": 0.6, "se": 0.2}]
EXAMPLES = {
    "counts": [EARNEST, SPARSE],
    "means": [MEANS],
    "logrank": [LOGRANK],
    "person_time": [RATES],
}
OUTCOMES = {
    "binary": {"event": "status"},
    "continuous": {"value": "karno"},
    "time_to_event": {"time": "time", "event": "status"},
}
BUILT_IN = registry.load()


class TestBuiltInMeasures(testing.MeasureContract):
    @pytest.fixture(
        autouse=True,
        params=[
            measure
            for measure in BUILT_IN.measures.values()
            if BUILT_IN.versions[BUILT_IN.owners["measure", measure.name]].split()[0]
            == "trialaccept"
        ],
        ids=lambda measure: measure.name,
    )
    def _each_measure(self, request):
        self.measure = request.param.name
        self.examples = [row for form in request.param.forms for row in EXAMPLES[form.name]]
        self.examples += PUBLISHED
        if form := request.param.patients:
            self.patient_data = pl.read_csv(REFERENCE / "patients/veteran.csv")
            self.patient_section = {"arm": "trt", "treatment": 2, "control": 1}
            self.patient_section |= OUTCOMES[form.outcome] | {"covariates": ["age"] * form.adjusts}


def test_the_contract_catches_a_measure_that_pools_its_rows():
    def pooled(rows):
        return Effects(rows["score"] - rows["score"].mean(), rows["score"] * 0 + 1)

    form = InputForm("score", pa.DataFrameSchema({"score": pa.Column(pl.Float64)}), pooled)
    contract = testing.MeasureContract()
    contract.measure, contract.examples = "pooled", [{"score": 1}, {"score": 5}]
    contract.plugins = [plugin(measures=[Measure("pooled", "identity", [form])])]
    with pytest.raises(AssertionError, match="Compute each row from its own cells"):
        contract.test_a_row_does_not_depend_on_the_others()
    with pytest.raises(AssertionError, match="override `swapped`"):
        contract.test_swapping_the_arms_mirrors_the_effect()
    contract.plugins = []
    with pytest.raises(AssertionError, match="list its module in `plugins`"):
        contract.test_examples_are_analysed_and_cover_every_form()
    contract.measure = "hazard_ratio"
    with pytest.raises(AssertionError, match="Set `patient_data`"):
        contract.test_patients_in_any_order_and_with_swapped_arms()
