"""The demo's generated inputs and its settings."""

import os
from dataclasses import replace
from pathlib import Path

import polars as pl

from ..models.errors import InputError
from ..models.official.synthetic import synthetic_projection
from ..models.synthetic import demo_populations
from ..models.weekly.synthetic import synthetic_weeks
from ..warehouse.sources.hmd import write_hmd_folder
from ..warehouse.store.files import move, write_atomically
from ..warehouse.store.home import Home
from ..warehouse.store.ledger import Ledger
from . import demo_scheme
from .location import HOME_VARIABLE, SETTINGS_FILE, Location, locate

DEMO_HOME = "farr-demo"
_INPUTS, _SCHEME, _WEEKLY = "synthetic", "scheme", "weekly_deaths.csv"
_SETTINGS = f"""\
# Settings of the demo. All of its data are synthetic.
hmd = "{_INPUTS}/hmd"
official = "{_INPUTS}/projections.csv"
weekly = "{_INPUTS}/{_WEEKLY}"
summary_models = ["lee_carter"]
sensitivities = true
office_record = true

[scenarios.slower_improvement]
long_term_rate = 0.005

[rules.pension_age]
law = "netherlands"
population = "SYNTH_NORTH"
base = 22.6  # its own life expectancy at 65, in place of the Dutch one

[rules.coefficient]
law = "finland"
population = "SYNTH_NORTH"

[backtest]
origins = "1999:2009:2"
last_year = 2019
{demo_scheme.scheme_settings(f"{_INPUTS}/{_SCHEME}")}"""


def prepare_demo(folder: Path | None, chosen_config: Path | None) -> Location:
    """Write the inputs and settings into the home. A `farr.toml` here is ignored."""
    if chosen_config:
        folder = locate(folder, chosen_config, DEMO_HOME).home
    home = Home.open(folder or os.environ.get(HOME_VARIABLE) or DEMO_HOME, create=True)
    if any(not data.facts["synthetic"] for data in Ledger.read(home).under("checked")):
        raise InputError(f"{home.root} holds real data. Give the demo a --home of its own.")
    inputs, config = home.root / _INPUTS, home.root / SETTINGS_FILE
    with home.lock("demo"):
        populations = None
        if not inputs.exists():
            populations = demo_populations()
            with home.scratch() as scratch:
                write_hmd_folder(populations, scratch / _INPUTS / "hmd")
                synthetic_projection(populations).write_csv(scratch / _INPUTS / "projections.csv")
                move(scratch / _INPUTS, inputs)
        if not (inputs / _SCHEME).exists():
            with home.scratch() as scratch:
                population = (populations or demo_populations())[demo_scheme.POPULATION]
                demo_scheme.write_scheme(population, scratch / _SCHEME)
                move(scratch / _SCHEME, inputs / _SCHEME)
        if not (inputs / _WEEKLY).exists():
            weeks = pl.concat(
                synthetic_weeks(data, (2015, 1), (data.last_year + 1, 26), seed)
                for seed, data in enumerate((populations or demo_populations()).values())
            )
            write_atomically(inputs / _WEEKLY, weeks.write_csv().encode())
        if not config.exists():
            write_atomically(config, _SETTINGS.encode())
    location = locate(home.root, chosen_config or config)
    sources = {"hmd": inputs / "hmd", "official": inputs / "projections.csv"}
    return replace(location, values=location.values | sources)
