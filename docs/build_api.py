"""Writes api.md from the docstrings of the public names: `python -m docs.build_api`."""

import dataclasses
import inspect
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import shelfwise

PAGE = Path(__file__).parent / "reference" / "api.md"
_INTRODUCTION = """# API reference

Every public name of `import shelfwise as sw`. The [tutorial](../tutorial.md) shows them in use, and
[the model](../method/model.md) has the symbols. This page is written from the docstrings by
`python -m docs.build_api`.
"""


def _signature(name: str, call: Any) -> str:
    """Without annotations, whose spelling differs among versions of Python and of the libraries."""
    signature = inspect.signature(call)
    parameters = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    return f"{name}{signature.replace(parameters=parameters, return_annotation=signature.empty)}".replace(
        "<factory>", "…"
    )


def _prose(documented: Any) -> str:
    """The docstring, with each entry under `Args:` and the like as an item of a list."""
    text = inspect.cleandoc(documented.__doc__ or "")
    text = re.sub(r"\n {8}(?=\S)", " ", text)
    text = re.sub(r"^(Args|Attributes|Returns):$", r"\1:\n", text, flags=re.MULTILINE)
    return re.sub(r"^ {4}(\w+(?:, \w+)*): ", r"- `\1`: ", text, flags=re.MULTILINE)


def _members(owner: type) -> list[str]:
    parts = []
    for name, member in vars(owner).items():
        if name.startswith("_") or name.endswith("_tables"):
            continue
        if isinstance(member, property | cached_property) and member.__doc__:
            parts.append(f"**`.{name}`** {_prose(member)}")
        elif inspect.isfunction(member) and member.__doc__:
            parts.append(f"**`{_signature('.' + name, member)}`** {_prose(member)}")
    return parts


def _entry(name: str) -> str:
    public, parts = getattr(shelfwise, name), [f"### {name}"]
    is_built_by_users = dataclasses.is_dataclass(public) and not any(
        field.name.startswith("_") for field in dataclasses.fields(public)
    )
    if inspect.isfunction(public) or is_built_by_users:
        parts.append(f"`{_signature(f'sw.{name}', public)}`")
    return "\n\n".join([*parts, _prose(public), *(_members(public) if inspect.isclass(public) else [])])


def page() -> str:
    names = sorted(shelfwise.__all__, key=lambda name: (not name.lower().startswith("plan"), name.lower()))
    parts = [_INTRODUCTION.rstrip()]
    for title, is_kind in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        parts += [f"## {title}", *(_entry(name) for name in names if is_kind(getattr(shelfwise, name)))]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
