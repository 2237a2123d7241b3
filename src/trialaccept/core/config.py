"""Reading a TOML config, and laying flags or arguments over it."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from trialaccept.core.errors import UsageError
from trialaccept.core.settings import Names, Settings, validated


class Config(Settings):
    inputs: Names = ()


def resolve(sources: Sequence[Any], given: Mapping[str, Any]) -> tuple[list[Any], Settings]:
    """The inputs and settings of a run. What is `given` wins over a config, key by key."""
    sources = [Path(source) if isinstance(source, str) else source for source in sources]
    configs = [s for s in sources if isinstance(s, Path) and s.suffix.lower() == ".toml"]
    values: dict[str, Any] = {}
    if configs:
        if len(sources) > 1:
            raise UsageError(
                f"{configs[0]}: a config must be the only input. List the others in its `inputs`."
            )
        config = _read(configs[0])

        def near(name: str) -> Path:
            return configs[0].parent / Path(name).expanduser()

        sources = list(map(near, config.inputs))
        values = config.model_dump(exclude={"inputs"}, exclude_unset=True)
        values["plugins"] = [str(near(name).absolute()) for name in config.plugins]
        values["design"] = [str(near(name)) for name in config.design]
        for section in values.get("patients", ()):
            if "path" not in section:
                raise UsageError(f"{configs[0]}: a [[patients]] section has no path. Add it.")
            section["path"] = str(near(section["path"]))
        if not sources and not config.patients:
            raise UsageError(f'{configs[0]} names no data. Add inputs = ["trials.csv"].')
    for key, value in given.items():
        if isinstance(value, Mapping) and key != "patients":
            earlier = values.get(key, {})
            values[key] = {**earlier, **value, **(_added(earlier, value) if key == "read" else {})}
        elif value is not None:
            values[key] = value
    values.setdefault("analyses", ("frequentist", "bayesian", *values.get("priors", {})))
    return sources, validated(Settings, values, "settings")


def _added(config: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """An answer to one question must not undo the config's answers to others."""
    added: dict[str, Any] = {}
    if isinstance(given.get("answers"), Mapping):
        added["answers"] = {**config.get("answers", {}), **given["answers"]}
    if isinstance(given.get("control"), list | tuple):
        added["control"] = [*given["control"], *config.get("control", ())]
    return added


def _read(path: Path) -> Config:
    try:
        data = path.read_bytes()
        utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        values = tomllib.loads(data.decode("utf-16" if utf16 else "utf-8-sig"))
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}. Check the config's path.") from None
    except UnicodeDecodeError:
        raise UsageError(f"{path} is not UTF-8 text. Save the config as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    return validated(Config, values, str(path))
