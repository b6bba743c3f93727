"""The commands that turn mortality into money."""

import typer

from .annuity import annuity
from .bases import bases
from .explain import explain
from .flag_groups import GroupedHelp
from .quote import quote
from .value import value

app = typer.Typer()
for command in (value, quote, annuity, bases, explain):
    app.command(cls=GroupedHelp)(command)
