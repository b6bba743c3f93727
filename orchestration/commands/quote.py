"""`farr quote`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from ...models.errors import InputError
from . import payment_flags
from .flag_groups import flag_groups
from .member_files import print_result
from .output import tell
from .valuation_flags import ValuationFlags
from .value import OutputFlags, refit_progress, run_valuation

if TYPE_CHECKING:
    import polars as pl

    from ...assets.schemes.quotes import Offers


@dataclass(frozen=True, kw_only=True)
class OfferFlags:
    """The quote."""

    premium: Annotated[
        float | None,
        Option(metavar="AMOUNT", help="The price. For a swap, the value of its whole fixed leg."),
    ] = None
    fee: Annotated[
        float | None,
        Option(metavar="SHARE", help="A swap's fee on the expected payments, instead: 0.04."),
    ] = None
    deal: Annotated[
        Literal["buy-in", "longevity-swap", "index-swap"] | None,
        Option(help="What is offered (default buy-in)."),
    ] = None
    cover: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=VALUES",
            help="Who is covered (default all): category=pensioner,dependant. May be repeated.",
        ),
    ] = None
    drift_sd: Annotated[
        float | None,
        Option(metavar="SD", help="Yearly drift from an index swap's population (default 0.012)."),
    ] = None

    def offers(self, flags: ValuationFlags) -> "Offers":
        """Without any of these flags, the quotes that the settings name for the scheme."""
        from ...assets.schemes.quotes import named_offers
        from ...models.pensions.offers import Offer
        from ..settings import load_settings

        given = {name: flag for name, flag in vars(self).items() if flag not in (None, [])}
        if not given and (named := named_offers(load_settings(flags.location), flags.scheme)):
            return named
        if "drift_sd" in given and self.deal != "index-swap":
            raise InputError("--drift-sd is for --deal index-swap.")
        cover: dict[str, list[str]] = {}
        for text in self.cover or ():
            for name, values in payment_flags.pairs("--cover", [text], "COLUMN=VALUES").items():
                cover.setdefault(name, []).extend(value.strip() for value in values.split(","))
        given["cover"] = cover
        return {"": Offer(**given)}


def _down_the_page(quotes: "pl.DataFrame") -> "pl.DataFrame":
    """A column for each quote, since a row would be too wide to read."""
    import polars as pl

    def shown(figure: object) -> str:
        if isinstance(figure, float):
            return f"{figure:,.0f}" if abs(figure) >= 1000 else f"{figure:.4g}"
        return "" if figure is None else str(figure)

    columns = {
        row.pop("quote", "value"): list(map(shown, row.values())) for row in quotes.to_dicts()
    }
    return pl.DataFrame({" ": [name for name in quotes.columns if name != "quote"], **columns})


@flag_groups
def quote(offered: OfferFlags, flags: ValuationFlags, output: OutputFlags) -> None:
    """Judge an insurer's price for a buy-in, a longevity swap or an index swap.

    With --scheme and no price, compare the quotes that the settings name for that scheme.
    """
    from ...assets.schemes.quotes import compare_quotes, prepared
    from ...models.pensions.quotes import covered_members

    offers = offered.offers(flags)
    loaded, before = flags.schemes()
    loaded, offers = prepared(loaded, offers)
    for offer in offers.values():  # fail before the refits
        covered_members(loaded.position, offer)
    valued = run_valuation(loaded, before, output)
    partial = {own.cover_text for own in offers.values() if own.cover and own.deal != "index-swap"}
    with refit_progress(loaded, len(partial)) as progress:
        compared = compare_quotes(loaded, offers, valued.valuation, progress)
    payment_flags.tell_all((), [said for said in compared.warnings if said not in loaded.warnings])

    name, tables = flags.scheme or loaded.settings.members.stem, compared.stated | compared.tables
    if output.report:
        compared.write(name, output.report)
        tell(f"Wrote {output.report}.")
    if output.workbook:
        own = {"quote" if n == "quote" else f"quote_{n}": t for n, t in compared.tables.items()}
        replace(valued, tables=valued.tables | own).write(name, workbook=output.workbook)
        tell(f"Wrote {output.workbook}.")
    analysis = flags.of_analysis
    previous = analysis.previous or analysis.previous_members
    asked = {"groups": analysis.by, "bases": analysis.compare, "movement": previous}
    for title, table in valued.tables.items():
        if title.startswith("control_") or asked.get(title) or title == output.table:
            tables.setdefault(title, table)
    if output.form == "table" and not output.csv_folder:
        tables["quote"] = _down_the_page(tables["quote"])
    print_result(tables, output.form, output.table, output.csv_folder)
