"""Renders the Jinja templates in singular_templates/."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from gmpy2 import mpq, mpz

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the templates inside the package, and a checkout beside it.
FOLDER = next(path for base in (_PACKAGE, _PACKAGE.parent) if (path := base / "singular_templates").is_dir())
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def render(template: str, **values: Any) -> str:
    """Render `<template>.sing.j2` from numbers, plain names, and lists or tuples of them.

    Singular can run shell commands whatever its flags, so no other text may reach it.
    """
    for value in values.values():
        _require_inert(value)
    return _environment().get_template(f"{template}.sing.j2").render(values)


def _require_inert(value: Any) -> None:
    if isinstance(value, list | tuple | range):
        for item in value:
            if not isinstance(item, int):
                _require_inert(item)
    elif not (isinstance(value, int | mpz | mpq) or (isinstance(value, str) and _NAME.fullmatch(value))):
        raise TypeError(f"a template takes only numbers and names, not {value!r}")


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
