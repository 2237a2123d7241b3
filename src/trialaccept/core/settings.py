"""The settings of a run, whether they come from flags, a config or the API."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from trialaccept.core.errors import UsageError, suggest


def _as_cell(value: object) -> object:
    """A setting as it would be typed in a cell, so that one parser reads both."""
    if isinstance(value, list | tuple):
        return ";".join(map(str, value))
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, Real) else value


def _text_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is no text encoding. Try utf-8, cp1252 or cp1250.") from None
    return name


def _delimiter(text: str) -> str:
    character = {"tab": "\t", "\\t": "\t"}.get(text, text)
    if len(character) != 1 or not character.isascii() or character in '"\r\n':
        raise ValueError(f"{text!r} cannot separate cells. Give one character, or the word tab.")
    return character


Cell = Annotated[str, BeforeValidator(_as_cell)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


Names = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Values = Annotated[tuple[Cell, ...], BeforeValidator(_listed)]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class ReadOptions(Strict):
    """How files are read, where they do not say so themselves."""

    sheet: Cell | None = None
    header_row: Annotated[int, Field(ge=1)] | None = None
    encoding: Annotated[str, AfterValidator(_text_encoding)] | None = None
    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = None
    decimal: Literal[".", ","] | None = None
    missing: tuple[Cell, ...] = ()
    ignore: tuple[str, ...] = ()
    max_megabytes: Annotated[int, Field(ge=1)] = 4096
    control: Values = ()
    from_arms: bool = False
    answers: dict[str, Cell] = {}


class Model(Strict):
    """The prior SDs of the default Bayesian model for counts, on the log odds scale."""

    effect_sd: Positive = 8.0
    baseline_sd: Positive = 2.0


class NormalPrior(Strict):
    """A user's prior. `scale` is a difference, or the log of a ratio such as log_odds_ratio."""

    scale: str
    mean: Annotated[float, Field(allow_inf_nan=False)]
    sd: Positive


class PatientSection(Strict):
    """One `[[patients]]` section. Any other key is a cell of the rows that it makes."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Cell] = Field(init=False)

    path: Annotated[str, BeforeValidator(str)] | None = None
    sheet: Cell | None = None
    trial_column: str | None = None
    outcome_column: str | None = None
    subject: str | None = None
    arm: str
    control: Cell
    treatment: Cell | None = None
    time: str | None = None
    event: str | None = None
    censored: str | None = None
    value: str | None = None
    event_value: Values = ()
    non_event_value: Values = ()
    covariates: Names = ()
    factors: Names = ()
    strata: Names = ()
    subgroups: Names = ()
    subgroup_role: Literal["primary", "secondary", "exploratory"] | None = None
    where: dict[str, Values] = {}

    @property
    def cells(self) -> dict[str, str]:
        return dict(self.__pydantic_extra__)


class Settings(Strict):
    defaults: dict[str, Cell] = {}
    measure_defaults: dict[str, dict[str, Cell]] = {}
    design: Annotated[
        tuple[Annotated[str, BeforeValidator(str)], ...], BeforeValidator(_listed)
    ] = ()
    columns: dict[str, str] = {}
    analyses: Annotated[tuple[str, ...], Field(min_length=1)] = ("frequentist", "bayesian")
    strict: bool = False
    read: ReadOptions = Field(default_factory=ReadOptions)
    patients: Annotated[tuple[PatientSection, ...], BeforeValidator(_listed)] = ()
    plugins: Names = ()
    group_by: Names = ()
    pool_by: Names = ()
    exclude: dict[str, Values] = {}
    only: dict[str, Values] = {}
    moderators: Names = ()
    show: Names = ()
    curves: bool = False
    exports: Annotated[
        tuple[Literal["csv", "xlsx", "docx", "svg", "png", "pdf"], ...], BeforeValidator(_listed)
    ] = ()
    workers: Annotated[int, Field(ge=1, le=4096)] | None = None
    partition_rows: Annotated[int, Field(ge=1)] | None = None
    scheduler: str | None = None
    priors: dict[str, NormalPrior] = {}
    model: Model = Field(default_factory=Model)

    @model_validator(mode="before")
    @classmethod
    def _with_measure_defaults(cls, values: Any) -> Any:
        """Among `defaults` they stand as a table for each measure, or as MEASURE:COLUMN."""
        if not isinstance(values.get("defaults"), Mapping):
            return values
        plain = {}
        by_measure = {
            measure: dict(table) for measure, table in values.get("measure_defaults", {}).items()
        }
        for key, value in values["defaults"].items():
            measure, colon, column = str(key).partition(":")
            if colon or isinstance(value, Mapping):
                by_measure.setdefault(measure.strip(), {}).update(
                    {column.strip(): value} if colon else value
                )
            else:
                plain[key] = value
        return {**values, "defaults": plain, "measure_defaults": by_measure}


T = TypeVar("T", bound=BaseModel)


def validated(model: type[T], values: Mapping[str, Any], where: str) -> T:
    """`values` as a model, or a usage error that names each wrong key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            key = ".".join(map(str, fault["loc"]))
            if fault["type"] == "extra_forbidden":
                choices = _keys(model, fault["loc"][:-1])
                faults.append(f"unknown key {key!r}. {suggest(str(fault['loc'][-1]), choices)}")
            elif fault["type"] == "missing":
                faults.append(f"{key!r} is missing. Add it.")
            elif fault["type"] == "value_error":
                faults.append(f"{key}: {fault['msg'].removeprefix('Value error, ')}")
            else:
                faults.append(f"{key!r} is {fault['input']!r}. {fault['msg']}.")
        raise UsageError("\n".join(f"{where}: {fault}" for fault in faults)) from None


def _keys(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    """The keys allowed in the table at `location`."""
    for step in location:
        if isinstance(step, str) and step in model.model_fields:
            annotation = model.model_fields[step].annotation
            for inner in (annotation, *get_args(annotation)):
                if isinstance(inner, type) and issubclass(inner, BaseModel):
                    model = inner
    return list(model.model_fields)
