"""The pipeline's messages, put in the terms of the page."""

import re
import tempfile

from trialaccept.core.columns import DESCRIBED
from trialaccept.web.fields import FILE_OPTIONS, GROUP_BY, POOL_BY

UPLOADS = "upload"
_FLAGS = {"--" + field.name.replace("_", "-"): f"“{field.label}”" for field in FILE_OPTIONS}
_FLAGS["--column"] = "the menus over the columns"
_FLAGS |= {"--group-by": f"“{GROUP_BY.label}”", "--pool-by": f"“{POOL_BY.label}”"}
_COLUMNS = {
    name: f"“{column.label}”"
    for name, column in DESCRIBED.items()
    if "_" in name or name in ("se", "mcid", "unacceptable")
}


def without_paths(text: str) -> str:
    """Without the temporary folders that uploads and archives pass through."""
    root = re.escape(tempfile.gettempdir().rstrip("/\\"))
    return re.sub(rf"{root}[/\\][\w-]+[/\\]?({UPLOADS}[/\\])?", "", text)


def for_upload(text: str) -> str:
    """Command-line flags become the options that stand for them."""
    text = text.replace("Raise --max-megabytes.", "Use the command `trialaccept run`.")
    text = text.replace("--set measure=NAME (see `trialaccept measures`)", "“Effect measure”")
    text = text.replace("--set trial=NAME", "“Trial name”")
    text = re.sub(r"Add --column \w+=HEADER, from .*", "Choose them in the menus.", text)
    text = re.sub(r'--column ("[^"]*"|\w+=\w+)( --column \w+=HEADER)*', "--column", text)
    text = re.sub(r"--[a-z-]+", lambda flag: _FLAGS.get(flag[0], flag[0]), text)
    return _labelled(text)


def _labelled(text: str) -> str:
    """With labels for our column names, but not within a quotation from the user's file."""
    return re.sub(r"'[^']*'(?!\w)|[\w.]*\w", lambda word: _COLUMNS.get(word[0], word[0]), text)


def for_field(rule: str, remedy: str | None) -> str:
    """A broken rule as sentences, with labels in place of column names."""
    advice = re.sub(r", or [^,]*--\w.*", ".", remedy or "")
    advice = "" if "--" in advice else advice.replace(", or as a proportion, as in -0.12", "")
    text = _labelled(f"{rule}. {advice}".replace("`", ""))
    return (text[0].upper() + text[1:]).strip()
