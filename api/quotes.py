"""An insurer's quote from Python."""

from collections.abc import Mapping, Sequence

from ..models.axes import Basis
from ..models.pensions.discount import Discount
from ..models.pensions.lifelines import Rates
from ..models.pensions.members import Benefits, Members
from ..models.pensions.offers import DRIFT_SD, Deal, Offer
from ..models.pensions.one_year import OneYear
from ..models.pensions.position import Position, Section
from ..models.pensions.quotes import Buyer, Quote, judge_quote
from ..models.pensions.selection import Where
from ..models.pensions.valuation import value_position
from .arguments import warn


def quote(
    members: Members,
    scenarios: Rates,
    discount: Discount,
    benefits: Benefits | None = None,
    *,
    premium: float | None = None,
    fee: float | None = None,
    deal: Deal = "buy-in",
    cover: Where | None = None,
    drift_sd: float = DRIFT_SD,
    basis: Basis = "cohort",
    sections: Sequence[Section] = (),
    one_year: OneYear | Mapping[str, OneYear] | None = None,
    seed: int = 0,
) -> Quote:
    """Judge a price for taking members' longevity risk.

    Args:
        members: The whole scheme, also those whom the deal does not cover.
        scenarios: A forecast's paths, or a mortality basis.
        discount: A yearly rate or a yield curve.
        benefits: The terms of the pensions.
        premium: The price. For a swap, the present value of the whole fixed leg, with its fee.
        fee: For a swap, instead: the share by which its fixed leg exceeds the expected payments.
        deal: `buy-in`, `longevity-swap` or `index-swap`.
        cover: The members who are covered, such as `{"category": "pensioner"}`. By default all.
        drift_sd: For an index swap, the yearly drift of members' log rates from the population's.
        basis: Rates along the diagonal, or of one year.
        sections: Members who have rates or terms of their own.
        one_year: Refits, if the one-year capital is wanted too.
        seed: Draws individual deaths and the drift.
    """
    offer = Offer(premium=premium, fee=fee, deal=deal, cover=cover or {}, drift_sd=drift_sd)
    position = Position(members, scenarios, discount, benefits or Benefits(), basis, sections)
    whole = value_position(position, one_year=one_year, seed=seed)
    judged = judge_quote(Buyer(position, whole, one_year, seed), offer)
    warn("Quote", judged.warnings)
    return judged
