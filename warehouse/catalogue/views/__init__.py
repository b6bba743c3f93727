"""Every view, by subject."""

from ..declaration import View
from . import (
    backtests,
    both_sexes,
    changes,
    data,
    excess,
    fits,
    forecasts,
    office,
    official,
    pace,
    record,
    rules,
    schemes,
    sign_off,
    standardised,
)

SUBJECTS: dict[str, tuple[View, ...]] = {
    "Data": data.VIEWS,
    "Forecasts": forecasts.VIEWS + pace.VIEWS + changes.VIEWS,
    "Both sexes together": both_sexes.VIEWS,
    "Statutory rules": rules.VIEWS,
    "Schemes": schemes.VIEWS,
    "Offices' tables": office.VIEWS + standardised.VIEWS + excess.VIEWS,
    "Sign-off": sign_off.VIEWS,
    "Fits": fits.VIEWS,
    "Official projections": official.VIEWS + record.VIEWS,
    "Backtests": backtests.VIEWS,
}
VIEWS: dict[str, View] = {view.name: view for views in SUBJECTS.values() for view in views}
