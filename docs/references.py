"""The reference pages, written from the code each time that the site is built."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

import typer
from typer.cli import get_docs_for_click

import farr
from farr.models.contract import Options
from farr.models.registry import MODEL_NAMES, get_model
from farr.models.rules.laws import LAWS
from farr.orchestration.cli import app
from farr.orchestration.reference import setting_rows
from farr.orchestration.settings import Settings


def commands() -> Iterator[str]:
    yield "# Commands\n\n`farr COMMAND --help` prints the same text."
    for name, command in typer.main.get_command(app).commands.items():
        yield get_docs_for_click(
            obj=command, ctx=typer.Context(command), name=name, indent=1, call_prefix="farr"
        )


def _table(options: type[Options]) -> str:
    rows = (
        f"| `{name}` | `{default}` | {meaning.replace('|', '/')} |"
        for name, default, meaning in setting_rows(options)
    )
    return "\n".join(["| Setting | Default | Meaning |", "|---|---|---|", *rows])


def settings() -> Iterator[str]:
    yield "# All settings\n\n[Settings](../settings.md) explains where the file lies."
    yield _table(Settings)
    for name, field in Settings.model_fields.items():
        for kind in get_args(field.annotation):
            if inspect.isclass(kind) and issubclass(kind, Options):
                yield f"## `[{name}.NAME]`\n\n{_table(kind)}"
    for name, law in LAWS.items():
        yield f'## `[rules.NAME]` with `law = "{name}"`\n\n{_table(law)}'
    for name in MODEL_NAMES:
        model = get_model(name)
        yield f"## `[model.{name}]`\n\n{model.summary}.\n\n{_table(model.settings)}"


def python() -> Iterator[str]:
    yield "# Python API\n\n[Python](../python.md) shows these names in use."
    for title, wanted in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        yield f"## {title}"
        for name in sorted(name for name in farr.__all__ if wanted(getattr(farr, name))):
            directive = f".. autofunction:: farr.{name}"
            if wanted is inspect.isclass:
                directive = (
                    f".. autoclass:: farr.{name}\n   :members:\n"
                    "   :inherited-members: BaseModel, DataFrame, BaseException\n"
                    "   :exclude-members: model_config"
                )
            yield f"```{{eval-rst}}\n{directive}\n```"


def write_references(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for page in (commands, settings, python):
        (folder / f"{page.__name__}.md").write_text("\n\n".join(page()) + "\n", encoding="utf-8")
