"""Commands whose flags come in groups: each a dataclass, and a heading in the help."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import MISSING, fields, is_dataclass
from functools import wraps
from typing import Annotated, Any, get_args, get_type_hints

from typer.core import TyperCommand


def _parameters(group: Any) -> Iterator[inspect.Parameter]:
    """The first line of a group's docstring is the heading of its own flags."""
    heading = (group.__doc__ or "").splitlines()[0].rstrip(".")
    hints = get_type_hints(group, include_extras=True)
    for field in fields(group):
        if is_dataclass(hints[field.name]):
            yield from _parameters(hints[field.name])
            continue
        kind, about = get_args(hints[field.name])
        about = copy(about)
        about.rich_help_panel = heading
        default = inspect.Parameter.empty if field.default is MISSING else field.default
        yield inspect.Parameter(
            field.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=default,
            annotation=Annotated[kind, about],
        )


def _filled(group: Any, values: Mapping[str, Any]) -> Any:
    hints = get_type_hints(group)
    return group(
        **{
            name: _filled(kind, values) if is_dataclass(kind) else values[name]
            for name, kind in hints.items()
        }
    )


def flag_groups(
    command: Callable[..., None], positional: Sequence[str] = ()
) -> Callable[..., None]:
    """Shows Typer each field of the command's dataclass arguments as a flag.

    From Python, the flags in `positional` may be given by position, in that order.
    """
    own = inspect.signature(command).parameters.values()
    groups = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    flat = {
        flag.name: flag.replace(kind=flag.KEYWORD_ONLY)
        for p in own
        for flag in (_parameters(p.annotation) if p.name in groups else [p])
    }
    first = [
        flat[name].replace(kind=inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in positional
    ]
    signature = inspect.Signature([*first, *(p for n, p in flat.items() if n not in positional)])

    @wraps(command)
    def run(*args: Any, **flags: Any) -> None:
        given = signature.bind(*args, **flags)
        given.apply_defaults()
        values = given.arguments
        command(
            **{
                p.name: _filled(p.annotation, values) if p.name in groups else values[p.name]
                for p in own
            }
        )

    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {name: flag.annotation for name, flag in flat.items()}
    vars(run)["flag_order"] = list(flat)
    return run


class GroupedHelp(TyperCommand):
    """Prints each group of flags under its heading."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        headed: dict[str, list[tuple[str, str]]] = {}
        names: list[str | None] = getattr(self.callback, "flag_order", [])
        order = {name: i for i, name in enumerate(names)}
        for flag in sorted(self.get_params(ctx), key=lambda p: order.get(p.name, len(order))):
            if record := flag.get_help_record(ctx):
                heading = getattr(flag, "rich_help_panel", None) or "Options"
                is_argument = flag.param_type_name == "argument"
                headed.setdefault("Arguments" if is_argument else heading, []).append(record)
        for heading, records in headed.items():
            with formatter.section(heading):
                formatter.write_dl(records)
