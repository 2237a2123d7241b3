"""Cochrane data packages: the data rows, read with the settings file beside them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from trialaccept import InputError, Reader, ReadOptions, Sheet, hookimpl
from trialaccept_readers import delimited
from trialaccept_readers._cochrane import bias_domain, review_number, review_sheet, tidy
from trialaccept_readers._cochrane_data import Analysis, Entry, number
from trialaccept_readers._cochrane_pools import NO_TOTAL, Pooling, Total, total
from trialaccept_readers._cochrane_pools import settings as pool_settings
from trialaccept_readers._text import opening

_ROWS = "data-rows"
_SETTINGS = "overall-estimates-and-settings"
_COMPANIONS = tuple(
    f"-{name}.csv"
    for name in (
        *("subgroup-estimates", "parameters", "study-information", "study-arms"),
        *("study-results", "study-test-data", "risk-of-bias"),
    )
)
_JUDGEMENT = " (judgement)"
_KEY = ("analysis group", "analysis number")
_HEADERS = {
    "events_treatment": "experimental cases",
    "events_control": "control cases",
    "n_treatment": "experimental n",
    "n_control": "control n",
    "mean_treatment": "experimental mean",
    "mean_control": "control mean",
    "sd_treatment": "experimental sd",
    "sd_control": "control sd",
    "o_minus_e": "o-e",
    "logrank_variance": "variance",
    "estimate": "giv mean",
    "se": "giv se",
}
_FORMS = {
    "dichotomous": "counts",
    "continuous": "means",
    "contrast level": "published",
    "generic inverse variance": "published",
    "o-e and variance": "logrank",
}
# Excel writes true and false in its own language.
_TRUE = {"true", "yes", "1", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "sand"}
_FALSE = {"false", "no", "0", "", "falsch", "faux", "falso", "onwaar", "falsk"}
_SWITCHES = ("log-scale data", "swap event and non-event")

_NO_SETTINGS = (
    "the settings file has no single analysis with this number and name. "
    "Take both files from the same data package."
)
_BAD_SETTINGS = (
    "the analysis's data type, log scale or swap setting is not understood. "
    "Use the settings file as it was downloaded."
)
_EXTRA_CELLS = "the row has more cells than there are headers. Check its quotes and delimiters."


@dataclass(frozen=True)
class _Row:
    line: int
    cells: Mapping[str, str]
    problem: str | None

    def __getitem__(self, header: str) -> str:
        return self.cells.get(header, "")

    @property
    def number(self) -> str:
        return ".".join(re.sub(r"[.,]0+$", "", self[header]) for header in _KEY)


@dataclass(frozen=True)
class _Table:
    headers: Sequence[str]
    rows: Sequence[_Row]
    messages: Sequence[str]


def read(path: Path, options: ReadOptions) -> list[Sheet]:
    if _is_companion(path):
        return []
    sheets = delimited.read(path, options)
    table = _table(sheets[0])
    if table is None:
        return sheets  # someone's own table, under a name like a package's
    if "study" not in table.headers and {"data type", "subgroup number"} & {*table.headers}:
        return []
    if "study" not in table.headers or not {*table.headers} & {*_HEADERS.values()}:
        raise InputError(
            "it lacks a data package's Study column or its arm data, as a review of test accuracy "
            "does. Give the data rows of an intervention review."
        )
    settings = _settings(path, table, options) if table.rows else _Table([], [], [])
    analyses: dict[str, tuple[Analysis, str | None]] = {}
    for row in settings.rows:
        analysis, problem = _analysis(row)
        clashes = analyses.get(row.number, (analysis,))[0] != analysis
        analyses[row.number] = (Analysis(), _NO_SETTINGS) if clashes else (analysis, problem)
    poolings = {row.number: _pooling(row) for row in settings.rows}
    subtotals = _subtotals(path, options)
    entries = [
        _entry(
            row,
            *analyses.get(row.number, (Analysis(), _NO_SETTINGS)),
            _placed(row, poolings.get(row.number, Pooling()), subtotals),
        )
        for row in table.rows
    ]
    numbers = "".join(text for entry in entries for text in (*entry.data.values(), entry.effect))
    decimal = options.decimal or ("," if numbers.count(",") > numbers.count(".") else ".")
    return [review_sheet(_review(path), [entries], table.messages, decimal)]


def _is_companion(path: Path) -> bool:
    """An ending such as "-study-results.csv" is not enough: anyone might name a table so."""
    for ending in _COMPANIONS:
        if path.name.lower().endswith(ending):
            review = path.name[: -len(ending)]
            folders = (path.parent, path.absolute().parent.parent / f"{review}-analysis-data")
            # Apart from their package, study results are a table with a row for each arm.
            numbered = re.fullmatch(r"(CD|MR)\d{6}|\d{15,}", review) and "results" not in ending
            return bool(numbered) or any(
                (folder / f"{review}-{_ROWS}.csv").exists() for folder in folders
            )
    return False


def _review(path: Path) -> str:
    name = re.sub(rf"(?i)-?{_ROWS}.*", "", path.stem)
    folder = path.absolute().parent.name.removesuffix("-analysis-data")
    return review_number(path.name) or name or folder


def _table(grid: Sheet) -> _Table | None:
    """The rows under a package's header row, or None if the grid has no such row."""
    records = [[tidy(cell) for cell in record] for record in grid.cells.iter_rows()]
    for start, record in enumerate(records[:50], 1):  # noqa: B007
        headers = [cell.lower().replace("_", " ") for cell in record]
        if {*_KEY} <= {*headers}:
            break
    else:
        return None
    for header in (*_KEY, "study", *_HEADERS.values()):
        if headers.count(header) > 1:
            raise InputError(f"more than one column is headed {header!r}. Keep the original one.")
    width = max(place for place, header in enumerate(headers, 1) if header)
    lines = range(1, len(records) + 1) if grid.lines is None else grid.lines
    problems = [None] * len(records) if grid.problems is None else grid.problems
    rows = [
        _Row(
            line,
            dict(zip(headers, record, strict=True)),
            problem or (_EXTRA_CELLS if any(record[width:]) else None),
        )
        for line, record, problem in list(zip(lines, records, problems, strict=True))[start:]
        if any(record)
    ]
    return _Table(headers, rows, grid.messages)


def _settings(path: Path, data: _Table, options: ReadOptions) -> _Table:
    """The file named to match, or else the only one in the folder that lists these analyses."""
    name = re.sub(f"(?i){_ROWS}", _SETTINGS, path.name)
    beside = sorted(file for file in path.parent.iterdir() if _SETTINGS in file.name.lower())
    for file in beside:
        if file.name.lower() == name.lower():
            return _read_settings(file, options)
    review = review_number(path.name)
    tables = [
        _read_settings(file, options)
        for file in beside
        if file.suffix.lower() == ".csv"
        and (review is None or review_number(file.name) in (None, review))
    ]
    fitting = [table for table in tables if _listed(data) <= _listed(table)]
    if len(fitting) == 1:
        return fitting[0]
    wanted = name if _SETTINGS in name else f"…-{_SETTINGS}.csv"
    raise InputError(
        f"these are a Cochrane data package's rows, and only {wanted} says what they measure. "
        "Put that file beside them, with both names as downloaded, or give the package's zip."
    )


def _listed(table: _Table) -> set[tuple[str, str]]:
    return {(row.number, _letters(row["analysis name"])) for row in table.rows}


def _letters(name: str) -> str:
    """What is left of a name in any code page, as only one of the files may have been re-saved."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _read_settings(path: Path, options: ReadOptions) -> _Table:
    try:
        table = _table(delimited.read(path, options.model_copy(update={"delimiter": None}))[0])
    except InputError as error:
        raise InputError(f"its settings file {path.name}: {error}") from None
    needed = (*_KEY, "data type", "effect measure", *_SWITCHES)
    missing = [header for header in needed if table is None or header not in table.headers]
    if table is None or missing:
        raise InputError(
            f"its settings file {path.name} has no column {missing[0]!r}. "
            "Use the file as it was downloaded."
        )
    return table


def _analysis(row: _Row) -> tuple[Analysis, str | None]:
    log_scale, swapped = (row[header].lower() for header in _SWITCHES)
    form, measure = _FORMS.get(row["data type"].lower(), ""), row["effect measure"]
    is_peto = row["statistical method"].lower() == "peto" and measure.lower() == "odds ratio"
    analysis = Analysis(
        number=row.number,
        comparison=row["analysis group name"],
        outcome=row["analysis name"],
        form=form,
        measure="Peto Odds Ratio" if is_peto else measure,
        log_scale=log_scale in _TRUE,
        swapped=swapped in _TRUE,
        groups=(row["experimental group label"], row["control group label"]),
        graph=(row["graph label (left)"], row["graph label (right)"]),
    )
    understood = form and not row.problem and {log_scale, swapped} <= _TRUE | _FALSE
    return analysis, None if understood else _BAD_SETTINGS


def _total(row: _Row) -> Total:
    return total(*(number(row[header]) for header in ("mean", "ci start", "ci end")))


def _pooling(row: _Row) -> Pooling:
    counts = _FORMS.get(row["data type"].lower()) == "counts"
    method = row["statistical method"] * counts
    methods = pool_settings(
        method,
        random=row["analysis model"].lower().startswith("random") and method.lower() != "peto",
        level=number((row["ci/pi level"] or row["estimate ci"]).strip(" %")),
        reml=row["heterogeneity estimator"].upper() == "REML",
        hksj=row["ci method"].upper() == "HKSJ",
    )
    shown = (row[f"{name} estimates"].lower() in _TRUE for name in ("overall", "subgroup"))
    return Pooling(methods, next(shown), next(shown), _total(row))


def _placed(row: _Row, pooling: Pooling, subtotals: Mapping[tuple[str, str], Total]) -> Pooling:
    """A study that is split over subgroups has a row of its own for the total."""
    applies = row["applicability"].upper()
    return replace(
        pooling,
        in_total=pooling.in_total and applies != "SUBGROUP_ONLY",
        in_subgroup=pooling.in_subgroup and applies != "OVERALL_ONLY" and bool(row["subgroup"]),
        subtotal=subtotals.get(
            (row.number, _letters(row["subgroup"]) + row["subgroup number"]), NO_TOTAL
        ),
    )


def _subtotals(path: Path, options: ReadOptions) -> dict[tuple[str, str], Total]:
    """They only serve as a check, so the rows are read without them."""
    file = path.with_name(re.sub(f"(?i){_ROWS}", "subgroup-estimates", path.name))
    table = None
    if file != path and file.is_file():
        with suppress(InputError):
            table = _table(delimited.read(file, options.model_copy(update={"delimiter": None}))[0])
    return {
        (row.number, _letters(row["subgroup"]) + row["subgroup number"]): _total(row)
        for row in (table.rows if table else ())
    }


def _entry(row: _Row, analysis: Analysis, problem: str | None, pooling: Pooling) -> Entry:
    name = row["analysis name"]
    if problem == _NO_SETTINGS or (name and _letters(name) != _letters(analysis.outcome)):
        analysis, problem = Analysis(row.number, outcome=name), _NO_SETTINGS
    return Entry(
        analysis,
        line=row.line,
        study=row["study"],
        subgroup=row["subgroup"],
        data={name: row[header] for name, header in _HEADERS.items()},
        effect=row["mean"],
        carried={
            "year": row["study year"],
            "meta_analysis_weight": row["weight"],
            "footnote": row["footnotes"],
            "overall_bias": row["overall bias (judgement)"],
            **{
                bias_domain(header.removesuffix(_JUDGEMENT)): cell
                for header, cell in row.cells.items()
                if header.startswith("bias") and header.endswith(_JUDGEMENT)
            },
        },
        pooling=pooling,
        problem=row.problem or problem,
    )


def _is_data_rows(head: bytes) -> bool:
    text = _letters(opening(head) or "")
    return all(_letters(header) in text for header in (*_KEY, "giv mean", "giv se"))


@hookimpl
def trialaccept_readers() -> list[Reader]:
    endings = (f"{_ROWS}.csv", f"{_SETTINGS}.csv", *_COMPANIONS)
    # Kept apart, as a reader that does not recognise a file loses it to another, whatever its name.
    return [
        Reader("cochrane_package", endings, read),
        Reader("cochrane_rows", (), read, _is_data_rows),
    ]
