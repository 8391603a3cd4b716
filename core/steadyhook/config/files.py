"""TOML files and `--set` values in, validated tables out, with errors that name the file, key and cause."""

import difflib
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import tomli
import tomli_w
from pydantic import BaseModel, ValidationError

from steadyhook.errors import InputError
from steadyhook.inputs.textfile import read_text

MAX_BYTES = 1 << 20
MAX_DEPTH = 8

Table = dict[str, Any]
Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> Table:
    try:
        table = tomli.loads(read_text(path, MAX_BYTES))
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        table = None
    if table is None or _too_deep(table, MAX_DEPTH):
        raise InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH} levels")
    return table


def to_toml(model: BaseModel) -> str:
    """Every key of a table, as text that reads back to an equal one."""
    return tomli_w.dumps(model.model_dump(mode="json", exclude_none=True))


def parse_settings(settings: Iterable[str]) -> Table:
    """`KEY=VALUE` strings as nested tables. A value is TOML, or else a bare string."""
    table: Table = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        parts = [part.strip() for part in key.split(".")]
        if not equals or not all(parts) or len(parts) > MAX_DEPTH:
            raise InputError(f"--set {setting[:80]}: expected KEY=VALUE, such as deck.period_s=2")
        try:
            value = tomli.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = text.strip()
        table = merge(table, nest(".".join(parts), value))
    return table


def nest(key: str, value: Any) -> Table:
    """A table that holds one dotted key."""
    for part in reversed(key.split(".")):
        value = {part: value}
    return value


def flatten(table: Table, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested tables, with its dotted key."""
    for key, value in table.items():
        if isinstance(value, dict) and prefix.count(".") < MAX_DEPTH:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def merge(base: Table, changes: Table) -> Table:
    """`base` with `changes` laid over it, table by table."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = merge(merged[key], value) if both_tables else value
    return merged


def anchor(model: type[BaseModel], table: Table, folder: Path) -> Table:
    """`table` with its relative paths taken from `folder`, so that tables from several places can be merged."""

    def anchored(value: Any, annotation: Any) -> Any:
        if isinstance(value, list):
            return [anchored(item, annotation) for item in value]
        if isinstance(value, dict) and (inner := _table_type(annotation)):
            return anchor(inner, value, folder)
        if isinstance(value, str) and not value.startswith("~") and _holds_path(annotation):
            return str(folder.absolute() / value)
        return value

    fields = model.model_fields
    return {key: anchored(value, fields[key].annotation) if key in fields else value for key, value in table.items()}


def validate(model: type[Model], table: Table, source: str, folder: Path) -> Model:
    """Check `table`, which came from `source`. Relative paths in it are taken from `folder`."""
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as failure:
        errors = failure.errors()
        more = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
        raise InputError(f"{source}: {_describe(model, errors[0])}{more}") from None


def _describe(model: type[BaseModel], error: Any) -> str:
    location = error["loc"]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if error["type"] == "extra_forbidden":
        known = _keys_at(model, location[:-1])
        close = difflib.get_close_matches(str(location[-1]), known, n=1)
        cause = f"unknown key; did you mean {close[0]}?" if close else f"unknown key; choose from {', '.join(known)}"
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    elif error["type"] == "missing":
        cause = "missing"
    elif location == ("version",) and isinstance(error["input"], int):
        cause = f"format version {error['input']!r:.20} is not one that this release reads"
    else:
        wanted = "should be a table" if error["type"] == "model_type" else error["msg"].removeprefix("Input ")
        cause = f"{wanted}, but is {error['input']!r:.60}"
    return f"{key}: {cause}" if key else cause


def _keys_at(model: type[BaseModel], location: tuple[str | int, ...]) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = _table_type(model.model_fields[part].annotation) or model
    return list(model.model_fields)


def _table_type(annotation: Any) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_type, typing.get_args(annotation))), None)


def _holds_path(annotation: Any) -> bool:
    return annotation is Path or any(map(_holds_path, typing.get_args(annotation)))


def _too_deep(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    children = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_too_deep(child, levels - 1) for child in children)
