"""Numbers, lists and a forecast's settings, as a reader of the report meets them."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ....models.forecasting.assumptions import Assumptions
from ..labels import percent
from .subject import Subject

_MOST_NAMED = 5
_JUMP_OFFS = {
    "observed": "the last year's observed rates",
    "smoothed": "the last year's rates, smoothed over age",
    "fitted": "the model's fitted rates",
}


def number(value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    """With a true minus sign, no sign on zero, and a dash for what is missing."""
    if value is None or not math.isfinite(value):
        return "–"
    sign = "+" if signed and round(value, decimals) else ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", "−")


def between(values: Iterable[float], decimals: int = 1, unit: str = "") -> str:
    """The lowest and the highest, or one figure if they read the same."""
    ordered = sorted(values)
    ends = (number(value, decimals) + unit for value in (ordered[0], ordered[-1]))
    return " to ".join(dict.fromkeys(ends))


def listed(names: Iterable[str], most: int = _MOST_NAMED) -> str:
    names = list(names)
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most} others"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def years(values: Iterable[int]) -> str:
    """For example `1918 and 2020 to 2022`."""
    ordered = np.array(sorted(values))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return listed(" to ".join(dict.fromkeys((str(run[0]), str(run[-1])))) for run in runs)


def money(amount: float | None, currency: str | None = None) -> str:
    return f"{currency or ''} {number(amount, 0)}".strip()


def against(ratio: float) -> str:
    """For example `2.1% above`."""
    return f"{number(100 * abs(ratio - 1))}% {'above' if ratio > 1 else 'below'}"


def approvals(subjects: Sequence[Subject]) -> str:
    """Who approved the headline forecasts, and when. Empty without sign-off."""
    forecast = [subject for subject in subjects if subject.headline]
    approved = [subject for subject in forecast if subject.headline["approved_by"]]
    given: dict[str, list[str]] = {}
    for subject in sorted(approved, key=lambda s: s.headline["approved_at"], reverse=True):
        by, at = subject.headline["approved_by"], subject.headline["approved_at"]
        given.setdefault(f"{by} on {at.day} {at:%B %Y}", []).append(subject.name)
    if not given:
        return ""
    if len(given) == 1 and len(approved) == len(forecast):
        return f"Approved by {next(iter(given))}."
    each = [f"{who} ({listed(names, 2)})" for who, names in given.items()]
    rest = " The rest were published without sign-off." * (len(approved) < len(forecast))
    return f"Approved by {listed(each, 2)}.{rest}"


def _assumptions(subject: Subject) -> Assumptions:
    return Assumptions(**json.loads(subject.headline["assumptions"]))


def model(subject: Subject) -> str:
    name, settings = subject.headline["model"], subject.settings
    if nation := subject.population["nation"]:
        return f"The forecast of {nation} by {name}, with this part's own departure from it."
    if subject.is_state_space:
        alone = settings.get("pool") == []
        learned = "this population alone" if alone else "this population and its pool"
        text = (
            f"{name}: a state-space model of death rates. Today's improvements by age and by "
            f"cohort are estimated from {learned}, and converge to a long-term rate"
        )
        if _assumptions(subject).long_term_rate is not None:
            text += ", which the assumption below sets"
        elif settings.get("long_run_gain") is None:
            text += f" of {percent(settings['long_term_rate'])} a year, which is assumed"
            if _assumptions(subject).centre_on or _assumptions(subject).changes_improvement:
                text += " before the assumptions below move it"
    else:
        text = f"{name} ({method})" if (method := subject.headline["method"]) else name
    start = _JUMP_OFFS.get(settings.get("jump_off", ""))
    return f"{text}. Paths start from {start}." if start else f"{text}."


def shock_years(subject: Subject) -> str:
    if not subject.shock_years:
        return "No year of the fit is treated as a shock."
    if subject.settings.get("shock_rule") == "learned":
        rule = "is split into a part that passes and a part that lasts, and does not set the trend"
    else:
        rule = "is left out of the fit, and what remains of it at the start fades"
    return f"The excess mortality of {years(subject.shock_years)} {rule}."


def assumptions(subject: Subject) -> Iterator[str]:
    """A clause for each assumption that changes the model's own paths."""
    made = _assumptions(subject)
    if made.long_term_rate is not None:
        yield (
            f"improvements converge to {percent(made.long_term_rate)} a year within "
            f"{made.convergence_years} years"
        )
    if made.centre_on:
        yield f"the median follows {made.centre_on}"
    if made.variant != "central":
        pace = "faster" if made.variant == "high_life_expectancy" else "slower"
        yield f"death rates fall {percent(made.variant_improvement)} a year {pace}"
    if stress := made.level_stress:
        yield f"all death rates are {percent(abs(stress))} {'higher' if stress > 0 else 'lower'}"
    if made.shock_probability:
        yield f"each year has a {percent(made.shock_probability)} chance of a new shock"
    if made.shock_half_life != Assumptions().shock_half_life:
        yield f"a shock's passing excess halves in {made.shock_half_life:g} years"


def assumed(subject: Subject) -> str:
    return "; ".join(assumptions(subject))
