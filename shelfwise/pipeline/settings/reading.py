"""Reads a settings file as people write them, and says where and how to mend one that cannot be used."""

import copy
import datetime
import difflib
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import NoneType
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from shelfwise.base.section import Section
from shelfwise.errors import InputError
from shelfwise.ingest import decode_text
from shelfwise.pipeline.settings.schema import Settings

Location = tuple[str | int, ...]

_MAX_BYTES = 10_000_000
_SYNTAX = (
    "Write one setting on each line: text in straight quotes (single ones if it has backslashes), numbers such as "
    "0.25 for 25%, dates such as 2024-03-31, and true or false in small letters."
)


def read_settings(path: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The settings in the TOML file at `path`, if any, with `overrides` on top.

    Paths in the file are relative to its folder, and those in `overrides` to the working folder.

    Args:
        overrides: by dotted name, such as "ingest.match". None values are left out.
    """
    values: dict[str, Any] = {}
    if path is not None:
        values = _tidy(Settings, _read_toml(path), path.parent.resolve(), path)
        _validate(values, path)
    for name, value in (overrides or {}).items():
        if value is not None:
            *sections, key = name.split(".")
            nested = {key: value}
            for section in reversed(sections):
                nested = {section: nested}
            values = _merged(values, _tidy(Settings, nested, Path.cwd(), None))
    return _validate(values)


def changed(settings: Settings, overrides: Mapping[str, Any]) -> Settings:
    """`settings` with these nested values in place of its own."""
    return _validate(_merged(settings.model_dump(exclude_unset=True), overrides))


def without_defaults(settings: Settings) -> Settings:
    """Forgets that defaults were spelled out, as a form does, and makes paths absolute."""
    return _validate(_tidy(Settings, settings.model_dump(exclude_defaults=True), Path.cwd(), None))


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """Splits `planning.days=60`. The value is TOML, or else plain text."""
    name, equals, value = assignment.partition("=")
    if not equals or not name.strip():
        raise InputError(f"{assignment!r} does not set anything", "Write it like planning.days=60.")
    try:
        return name.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return name.strip(), value.strip()


def sections(model: type[Section] = Settings, at: Location = ()) -> Iterator[tuple[Location, type[Section]]]:
    """`model` and every section inside it, each with its place."""
    yield at, model
    for name, field in model.model_fields.items():
        if inner := section_in(field.annotation):
            yield from sections(inner, (*at, name))


def section_in(annotation: Any) -> type[Section] | None:
    kinds = (kind for kind in _parts(annotation) if isinstance(kind, type) and issubclass(kind, Section))
    return next(kinds, None)


def _read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file() or path.stat().st_size > _MAX_BYTES:
        cause = "This is not a settings file" if path.exists() else "There is no such settings file"
        raise InputError(cause, "Give the path of a TOML file.", file=path)
    # Text pasted from a web page has no-break spaces.
    if not (text := decode_text(path).replace("\xa0", " ")).strip():
        raise InputError("The settings file is empty", "Save it again, or leave out --config.", file=path)
    try:
        return tomllib.loads(text + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"This is not valid TOML: {error}", _SYNTAX, file=path) from None


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _parts(argument)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = copy.deepcopy(dict(base))
    for name, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(name), Mapping)
        merged[name] = _merged(merged[name], value) if both_tables else value
    return merged


def _tidy(
    model: type[Section], written: Mapping[str, Any], folder: Path, file: Path | None
) -> dict[str, Any]:
    """Respells keys such as `Stock-Table`, and brings values that can mean only one thing into shape."""
    tidy = {}
    for key, value in written.items():
        name = re.sub(r"[\s-]+", "_", key.strip().lower())
        if name not in model.model_fields:
            tidy[key] = value
        elif name in tidy:
            raise InputError(f"{name} is set twice, once as {key!r}", "Keep one of them.", file=file)
        else:
            tidy[name] = _tidy_value(model.model_fields[name].annotation, value, folder, file)
    return tidy


def _tidy_value(annotation: Any, value: Any, folder: Path, file: Path | None) -> Any:
    lists = [kind for kind in typing.get_args(annotation) if typing.get_origin(kind) is tuple]
    if value is not None and lists and NoneType in typing.get_args(annotation):
        annotation = lists[0]
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is tuple:
        items = value if isinstance(value, list | tuple) else [value]
        return [_tidy_value(arguments[0], item, folder, file) for item in items]
    if origin is dict and isinstance(value, Mapping):
        return {key: _tidy_value(arguments[1], item, folder, file) for key, item in value.items()}
    if (section := section_in(annotation)) and isinstance(value, Mapping):
        return _tidy(section, value, folder, file)
    kinds = list(_parts(annotation))
    is_number_for_date = datetime.date in kinds and re.fullmatch(r"[\d.]+", str(value))
    if is_number_for_date or (isinstance(value, bool) and bool not in kinds):
        # pydantic would take true for 1, and a number for seconds since 1970. A list it refuses.
        return [value]
    if Path in kinds and isinstance(value, str | Path):
        return _absolute(str(value), folder) if str(value).strip() else [value]
    if str in kinds and isinstance(value, int):
        return str(value)
    return value


def _absolute(written: str, folder: Path) -> Path | list[str]:
    if re.search(r"[\x00-\x1f]", written):
        # "exports\new" in double quotes holds a line break.
        return [written]
    path = folder / Path(written.strip()).expanduser()
    from_windows = folder / Path(written.strip().replace("\\", "/")).expanduser()
    return (from_windows if from_windows.exists() and not path.exists() else path).absolute()


def _validate(values: dict[str, Any], file: Path | None = None) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        first, *others = error.errors()
        cause, remedy = _explain(first)
        if places := sorted({_dotted(other["loc"]) for other in others} - {_dotted(first["loc"])}):
            remedy += f" Also check {', '.join(places)}."
        raise InputError(cause, remedy.strip(), file, f"setting {_dotted(first['loc'])}") from None


def _dotted(location: Location) -> str:
    return "".join(f".{part}" if isinstance(part, str) else f" (item {part + 1})" for part in location)[1:]


def _explain(error: ErrorDetails) -> tuple[str, str]:
    """The cause and the remedy."""
    kind, value = error["type"], error["input"]
    if kind == "extra_forbidden":
        return "There is no such setting", _suggestion(error["loc"])
    if kind == "missing":
        return "This setting is needed here", "Add it."
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, "), ""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    remedy = re.sub(r"^\w+ should| for <.*| after validation", "", error["msg"]).replace("tuple", "list")
    remedy = f"It should{remedy}." if "should" in error["msg"] else f"{remedy}."
    if kind.startswith("less_than") and isinstance(value, int | float) and 1 < value <= 100:
        remedy += f" For {value:g}%, write {value / 100:g}." if max(error["ctx"].values()) <= 1 else ""
    elif kind.endswith(("_type", "_parsing")):
        remedy = "It should be a section." if kind in ("model_type", "dict_type") else f"{remedy} {_SYNTAX}"
    return f"{value!r} cannot be used", remedy


def _suggestion(location: Location) -> str:
    *here, key = (str(part) for part in location if isinstance(part, str))
    key = re.sub(r"[\s-]+", "_", key.strip().lower())
    known = {at: list(model.model_fields) for at, model in sections()}
    nearby = known[tuple(here)]
    elsewhere = {name: at for at, names in reversed(known.items()) for name in names}
    if key not in elsewhere and (close := difflib.get_close_matches(key, nearby, n=1)):
        return f"Did you mean {close[0]}?"
    if close := difflib.get_close_matches(key, elsewhere, n=1, cutoff=0.8):
        at = elsewhere[close[0]]
        where = f"under [{_dotted(at)}]" if at else "at the top, above the first section"
        return f"Did you mean {close[0]}, which belongs {where}?"
    return f"The settings here are {', '.join(nearby)}."
