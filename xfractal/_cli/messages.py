"""Warnings and errors, reworded for someone who typed flags rather than Python."""

import ast
import contextlib
import re
import warnings
from collections.abc import Collection, Iterator
from typing import Any

import click

from xfractal._cli.method_options import flag_of
from xfractal._cli.values import spell

_LITERAL = r"""'[^']*'|"[^"]*"|\[[^\]]*\]|\([^)]*\)|\{[^}]*\}|None|True|False"""
_NUMBER = r"-?(?:\d+(?:\.\d+)?(?:e[+-]?\d+)?|inf|nan)"
# Spaces and punctuation on both sides leave paths such as runs/window=8/map.nc alone.
_ARGUMENT = re.compile(rf"(?<![^\s(])([a-z_]+)=({_LITERAL}|{_NUMBER}|)(?=[,.:;)]*(?:\s|$))")
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning)
_REWORDINGS = {
    r" \((overwrite|resume)=True\)": "",
    r"\b[a-z]+= \((--[a-z]+)\)": r"\1",
    r" \(--decimal\)": "",
    r"\bwindow=None for\b": "no --window for",
    r"\bdim=None is ambiguous\b": "--dim is needed",
    r"\.isel\((\S+)=slice\((-?\d+)\)\)": r"--isel \1=:\2",
    r"dask\.config\.set\(.*?\) or ": "",
    r"\{'x': \.\.\., 'y': \.\.\.\}": "by axis, as in x=10,y=20",
    r"Use \.reindex\(\) to put NaN in the gaps": "Fill the gaps with missing values",
    r"Set da\[('.*?')\]\.attrs\['(\w+)'\]": r"Set the \2 attribute of \1",
    r"such as \[(\d+), (\d+)\]": r"such as \1,\2",
}


def in_flags(message: str, arguments: Collection[str]) -> str:
    """`window=(8, 16)` becomes `--window 8,16`, for each of the `arguments` that has a flag."""
    for pattern, replacement in _REWORDINGS.items():
        message = re.sub(pattern, replacement, message)

    def as_flag(found: re.Match[str]) -> str:
        return _typed(*found.groups()) if found[1] in arguments else found[0]

    def bare(found: re.Match[str]) -> str:
        return flag_of(found[0]) if found[0] in arguments else found[0]

    return re.sub(r"(?<!\S)[a-z]+_[a-z]+(?=[,.]?(?:\s|$))", bare, _ARGUMENT.sub(as_flag, message))


def _typed(name: str, literal: str) -> str:
    flag = flag_of(name)
    try:
        value = ast.literal_eval(literal)
    except (SyntaxError, ValueError):
        return f"{flag} {literal}".strip()
    if isinstance(value, bool):
        return flag if value else f"--no{flag[1:]}"
    if value is None:
        return f"leaving out {flag}"
    return f"{flag} {literal if name == 'decimal' else spell(value)}"


def note(text: str) -> None:
    """Standard output is kept for results."""
    click.echo(text, err=True)


@contextlib.contextmanager
def plain_warnings(arguments: Collection[str]) -> Iterator[None]:
    """Show each warning once, as a line with no Python in it, and keep it for --json."""
    seen = click.get_current_context().meta.setdefault(__name__, [])

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        # A filter would not do: some libraries put their own in front as they are imported.
        if issubclass(category, _FOR_PROGRAMMERS):
            return
        if (text := in_flags(str(message), arguments)) not in seen:
            seen.append(text)
            note(f"Warning: {text}")

    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning, module="xfractal")
        warnings.showwarning = show
        yield


def warnings_so_far() -> list[str]:
    return click.get_current_context().meta.get(__name__, [])
