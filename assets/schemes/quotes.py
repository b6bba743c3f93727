"""Judge quotes for a scheme, and gather them side by side."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from ...models.disclosure import FEWEST_LIVES, gives_away
from ...models.errors import InputError
from ...models.pensions.groups import lives_by_row
from ...models.pensions.offers import Offer
from ...models.pensions.quotes import Buyer, covered_members, judge_quote
from ...models.pensions.valuation import Valuation, value_position
from ...warehouse.sources.members.fields import field_for
from .privacy import is_personal, public_groups
from .scheme_inputs import LoadedScheme
from .schemes import one_year_tests, stated_tables

if TYPE_CHECKING:
    from ..settings.plan import Plan

Offers = Mapping[str, Offer]
"""By their names. One that is given by flags has none."""

_ALWAYS_READ = ("sex", "age", "pension", "category")


def named_offers(plan: "Plan", scheme: str | None) -> dict[str, Offer]:
    return {name: own.offer for name, own in plan.quotes.items() if own.scheme == scheme}


def prepared(scheme: LoadedScheme, offers: Offers) -> tuple[LoadedScheme, Offers]:
    """The scheme with the columns that choose the covered members, and offers that name them."""
    offers = {
        name: replace(own, cover={field_for(title): labels for title, labels in own.cover.items()})
        for name, own in offers.items()
    }
    columns = {name for own in offers.values() for name in own.cover} - {*_ALWAYS_READ}
    return replace(scheme, keep=(*scheme.keep, *sorted(columns))), offers


def check_privacy(scheme: LoadedScheme, offers: Offers) -> None:
    """Stored quotes stand beside the scheme's stored groups, and so must not single anyone out."""
    at, remedy = scheme.position, "Change its `cover`, or judge it with `farr quote` and flags."
    groupings, lives = public_groups(at, scheme.groups), lives_by_row(at.members.table)
    for name, offer in offers.items():
        if personal := next(filter(is_personal, offer.cover), None):
            raise InputError(
                f"quotes.{name}.cover names {personal!r}, whose values could identify members, "
                f"and the home holds no personal data. {remedy}"
            )
        if not (chosen := covered_members(at, offer)).all():
            groupings = groupings.with_columns(pl.Series(f"(quote {name})", chosen))
            if gives_away(groupings, lives):
                raise InputError(
                    f"quotes.{name} would show the pensions of fewer than {FEWEST_LIVES} members, "
                    "by itself or by subtraction from the scheme's groups or its other quotes, "
                    f"and the home holds no personal data. {remedy}"
                )


@dataclass(frozen=True, eq=False)
class Comparison:
    stated: dict[str, pl.DataFrame]
    """The scheme's basis and assumptions."""
    tables: dict[str, pl.DataFrame]
    """Where the quotes have names, each starts with a column `quote`."""
    warnings: list[str]

    def write(self, name: str, page: Path) -> None:
        from ...warehouse.exports.scheme import SchemeResults, write_quote_page

        write_quote_page(SchemeResults(name, self.stated | self.tables, self.warnings), page)


def compare_quotes(
    scheme: LoadedScheme,
    offers: Offers,
    whole: Valuation | None = None,
    progress: Callable[[], None] = lambda: None,
) -> Comparison:
    """The scheme and the offers must be `prepared`. `progress` is called after each refit."""
    at, tests = scheme.position, one_year_tests(scheme, progress)
    buyer = Buyer(at, whole or value_position(at, one_year=tests), tests)
    said: dict[str, list[str]] = {}
    parts: dict[str, list[pl.DataFrame]] = {}
    for name, offer in offers.items():
        quote = judge_quote(buyer, offer)
        for text in quote.warnings:
            said.setdefault(text, []).append(name)
        for title, table in quote.tables.items():
            named = table.select(pl.lit(name).alias("quote"), pl.all()) if name else table
            parts.setdefault(title, []).append(named)
    warnings = scheme.warnings + [
        text if len(names) == len(offers) else f"{', '.join(names)}: {text}"
        for text, names in said.items()
    ]
    tables = {title: pl.concat(own) for title, own in parts.items()}
    return Comparison(stated_tables(scheme), tables, warnings)
