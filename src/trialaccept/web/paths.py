"""Keeping the server's own folders out of what it says."""

import re
import tempfile

UPLOADS = "upload"


def without_paths(text: str) -> str:
    """Without the temporary folders that uploads and archives pass through."""
    root = re.escape(tempfile.gettempdir().rstrip("/\\"))
    return re.sub(rf"{root}[/\\][\w-]+[/\\]?({UPLOADS}[/\\])?", "", text)
