"""Views of the schemes that the settings name. They hold totals, and no member's row."""

from dataclasses import replace

from ..declaration import SYNTHETIC, Column, Files, View, added, real, summary, text, whole

_MONEY = "in the unit of the pensions"
_KEYS = (text("scheme", "Its name in the settings"), text("valuation_id", "Valuation"))
_LIABILITY = real("liability", f"Best estimate ({_MONEY})")
_SIZE = (whole("members", "Members (count)"), real("pensions", f"Yearly pensions ({_MONEY})"))
_DURATION = real("duration", "Macaulay's duration (years)")


def _view(name: str, description: str, table: str, *columns: Column) -> View:
    return View(name, description, Files("scheme", table), (*_KEYS, *columns))


def _quote_view(name: str, description: str, table: str, *columns: Column) -> View:
    keys = (_KEYS[0], text("quotes_id", "Comparison"), text("quote", "Its name in the settings"))
    return View(name, description, Files("quotes", table), (*keys, *columns))


VIEWS = (
    _view(
        "scheme_valuations",
        "Each scheme's liability and longevity capital. The best estimate is the mean",
        "totals",
        Column("valuation_date", "DATE", "Date of the valuation"),
        *_SIZE,
        *summary(_MONEY),
        _DURATION,
        real("run_off_capital", f"The 99.5% point over paths less the mean ({_MONEY})"),
        real("one_year_capital", f"One-year value at risk, if it was asked for ({_MONEY})"),
        real("standard_shock_capital", f"The rise if every q_x is 20% lower ({_MONEY})"),
        real("interest", "Yearly discount rate (0.03 is 3%); NULL for a yield curve"),
        text("base_table", "NULL if the basis is the forecast itself"),
        text("improvement", "NULL if the basis is the forecast itself"),
        text("population", "Population whose forecast or life table was used, if any"),
        text("model", "Model of that forecast"),
        text("set_id", "Scenario set of that forecast"),
        SYNTHETIC,
        added(text("title", "Its full name, if one is set")),
        added(text("currency", "Of the pensions, if it is known")),
    ),
    _view(
        "scheme_risk",
        "How far the present value of what is paid may differ from the best estimate, and why",
        "risk",
        text("source", "trend, level, individual or total"),
        real("sd", f"Standard deviation ({_MONEY})"),
        real("share", "That over the best estimate (0 to 1)"),
        real("share_of_variance", "The source's part of the total variance (0 to 1)"),
        real("p05", f"5% point with this source alone ({_MONEY})"),
        real("p95", f"95% point with this source alone ({_MONEY})"),
        real("p995", f"99.5% point with this source alone ({_MONEY})"),
        text("method", "How it was measured, or why it was not"),
    ),
    _view(
        "scheme_cash_flows",
        "Expected payments, not discounted",
        "cash_flows",
        whole("year", "Calendar year in which the twelve months from an anniversary start"),
        *summary(_MONEY),
    ),
    _view(
        "scheme_category_cash_flows",
        "Expected payments by the members' category now, fixed or linked to inflation",
        "category_cash_flows",
        text("category", "active, deferred, pensioner, dependant or child. Small ones are pooled"),
        _SIZE[0],
        whole("year", "Calendar year in which the twelve months from an anniversary start"),
        real("fixed", f"Payments that inflation does not change ({_MONEY})"),
        real("linked", f"Payments that it does ({_MONEY})"),
        real("total", f"Both ({_MONEY})"),
    ),
    _view(
        "scheme_term_sensitivities",
        "The rise in the best estimate if spot rates about one term rise by 0.01%",
        "term_sensitivities",
        whole("term", "Years from the valuation date"),
        real("discount_rate", f"For the discount rate ({_MONEY})"),
        real("inflation", f"For every index of inflation ({_MONEY})"),
    ),
    _view(
        "scheme_equivalent_rates",
        "The single discount rate that gives each scheme's best estimate",
        "equivalent_rate",
        real("discount_rate", "Yearly rate (0.03 is 3%)"),
    ),
    _view(
        "scheme_populations",
        "The liability and capital of a book over several populations",
        "populations",
        replace(
            text("part", "A population, or (sum), (whole) or (diversification)"),
            expression="population",
        ),
        *_SIZE,
        _LIABILITY,
        real("run_off", f"The 99.5% point over paths less the mean ({_MONEY})"),
        real("one_year", f"One-year value at risk, if it was asked for ({_MONEY})"),
        real("standard_shock", f"The rise if every q_x is 20% lower ({_MONEY})"),
    ),
    _view(
        "scheme_groups",
        "The liability by each column in the setting `by`. Each `grouped_by` sums to the total",
        "groups",
        replace(text("grouped_by", "The members' column"), expression='"column"'),
        replace(text("label", "Its value. Small groups are pooled"), expression='"group"'),
        *_SIZE,
        _LIABILITY,
        real("share", "Of the scheme's liability (0 to 1)"),
        _DURATION,
    ),
    _view(
        "scheme_sensitivities",
        "The liability when one assumption changes",
        "sensitivities",
        text("assumption", "discount_rate, inflation, life_expectancy or long_term_rate"),
        text("change", "How it changes"),
        _LIABILITY,
        real("effect", f"The rise in the best estimate ({_MONEY})"),
        real("share", "That over the best estimate (0.01 is 1%)"),
    ),
    _view(
        "scheme_movement",
        "The change since the last valuation, one cause at a time",
        "movement",
        text("step", "opening, then each cause in order, then closing"),
        real("amount", f"The step's effect; for opening and closing, the liability ({_MONEY})"),
        real("liability", f"Best estimate after the step ({_MONEY})"),
    ),
    _view(
        "scheme_member_movement",
        "The step `experience` of that change, split by what became of the members",
        "member_movement",
        text("cause", "deaths, leavers, retirements, entrants, increases or other"),
        whole("members", "Those concerned (count); for other, all"),
        real("amount", f"The effect on the liability ({_MONEY})"),
    ),
    _quote_view(
        "scheme_quotes",
        "Each named quote's price, and the longevity risk that it removes",
        "quote",
        text("deal", "buy-in, longevity-swap or index-swap"),
        text("cover", "Who is covered"),
        *_SIZE,
        real("best_estimate", f"Of the covered pensions ({_MONEY})"),
        real("premium", f"The price; for a swap, the value of the fixed leg ({_MONEY})"),
        real("loading", "The premium over the best estimate, less 1 (0.01 is 1%)"),
        real("implied_spread", "Added to the discount rate, it makes the price fair (0.01 is 1%)"),
        real("life_expectancy", "Of covered members at 65 (years)"),
        real("implied_life_expectancy", "The one that makes the price fair (years)"),
        real("chance_of_gain", "That the scheme receives more than the premium (0 to 1)"),
        real("sd_before", f"Standard deviation of the whole scheme's cost ({_MONEY})"),
        real("sd_after", f"The same with the deal ({_MONEY})"),
        real("risk_removed", "The share by which it falls (0 to 1)"),
        real("capital_before", f"That cost's 99.5% point less its mean ({_MONEY})"),
        real("capital_after", f"The same with the deal ({_MONEY})"),
        real("cost_of_capital_freed", "The premium less the best estimate, over its fall (ratio)"),
    ),
    _quote_view(
        "scheme_quote_risk",
        "The standard deviation of a scheme's cost from each source, without and with each deal",
        "risk",
        text("source", "trend, level, individual or total"),
        replace(real("sd_before", f"Without the deal ({_MONEY})"), expression='"before"'),
        replace(real("sd_after", f"With it ({_MONEY})"), expression='"after"'),
    ),
)
