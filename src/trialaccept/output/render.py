"""A script that draws each Vega-Lite file of a folder: render.py FOLDER FORMAT...

It prints the first fault, and goes on with the other figures.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

# The characters that XML forbids abort the renderer.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_printable, value))
    return _NOT_XML.sub("\ufffd", value) if isinstance(value, str) else value


def main(folder: str, *kinds: str) -> int:
    import vl_convert

    faults = []
    for path in sorted(Path(folder).glob("*.vl.json")):
        name, specification = (
            path.name.removesuffix(".vl.json"),
            _printable(json.loads(path.read_bytes())),
        )
        for kind in kinds:
            options = {"scale": 3} if kind == "png" else {}
            try:
                draw = getattr(vl_convert, f"vegalite_to_{kind}")
                image = draw(specification, allowed_base_urls=[], **options)
                draft = path.with_name("figure.part")
                draft.write_bytes(image.encode() if isinstance(image, str) else image)
                draft.replace(path.with_name(f"{name}.{kind}"))
            except Exception as error:
                faults.append(f"{name} failed with {type(error).__name__}")
    print(*faults[:1])
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
