"""The commands that turn mortality into money."""

import typer

from .annuity import annuity
from .bases import bases
from .explain import explain
from .payment_flags import Basis, Curve, Escalation, Frequency, Timing
from .value import value

__all__ = ["Basis", "Curve", "Escalation", "Frequency", "Timing", "app"]

app = typer.Typer()
for command in (value, annuity, bases, explain):
    app.command()(command)
