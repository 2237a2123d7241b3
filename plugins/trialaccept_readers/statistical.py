"""SAS, Stata and SPSS files, through pyreadstat."""

from pathlib import Path

from trialaccept import InputError, Reader, ReadOptions, Sheet, hookimpl
from trialaccept.toolkit import describe, needs_extra

_FUNCTIONS = {
    ".xpt": "read_xport",
    ".sas7bdat": "read_sas7bdat",
    ".dta": "read_dta",
    ".sav": "read_sav",
    ".zsav": "read_sav",
}


def read(path: Path, options: ReadOptions) -> list[Sheet]:
    with needs_extra("patients"):
        import pyreadstat

    suffix = path.suffix.lower()
    # A transport file has no count of its rows, so only its 80-byte records show that it is whole.
    if suffix == ".xpt" and path.stat().st_size % 80:
        raise InputError("it is not a whole SAS transport file. Copy or export it again.")
    function = getattr(pyreadstat, _FUNCTIONS[suffix])
    try:
        frame, about = function(str(path), output_format="polars", encoding=options.encoding)
    except Exception as error:  # the library raises many kinds for a damaged file
        raise InputError(
            f"it cannot be read as a {suffix} file ({describe(error)}). Export it again, or name "
            "its code page with --encoding."
        ) from None
    labels = {
        column: {str(code): str(label) for code, label in named.items()}
        for column, named in about.variable_value_labels.items()
    }
    return [Sheet(frame, value_labels=labels)]


@hookimpl
def trialaccept_readers() -> list[Reader]:
    return [Reader("statistical", tuple(_FUNCTIONS), read)]
