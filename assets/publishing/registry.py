"""Every product, in the order in which a refresh makes them."""

from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pkgutil import iter_modules

from ...models import extensions
from ...models.errors import InputError
from .. import products as own
from ..product import Product
from .publication import CATALOGUE, REPORT, catalogue_product, report_product


def _installed() -> list[Product]:
    found = []
    for entry in extensions.installed("products").values():
        if not isinstance(product := extensions.load(entry), Product):
            raise InputError(f"{extensions.describe(entry)} must be a Product.")
        found.append(product)
    return found


def _in_order(declared: list[Product]) -> list[Product]:
    makers = {asset: product for product in declared for asset in product.asset_keys}
    for product in declared:
        if unknown := [asset for asset in product.inputs if asset not in makers]:
            raise InputError(
                f"The product {product.name} follows {unknown[0]!r}, which is no asset."
            )
        if any(makers[asset] is not product for asset in product.asset_keys):
            raise InputError(
                f"Two products are named {product.name}. Rename the one that was added."
            )
    graph = {product: [makers[asset] for asset in product.inputs] for product in declared}
    return list(TopologicalSorter(graph).static_order())


@cache
def _products(_: tuple[str, ...]) -> dict[str, Product]:
    modules = (
        import_module(f"{own.__name__}.{found.name}") for found in iter_modules(own.__path__)
    )
    results = _in_order([*(module.PRODUCT for module in modules), *_installed()])
    return {p.name: p for p in (*results, catalogue_product(results), report_product())}


def products() -> dict[str, Product]:
    """Those of `assets/products`, one in each file, and those that other packages add."""
    return _products(tuple(entry.value for entry in extensions.installed("products").values()))


def maker_of(asset: str) -> Product:
    return next(product for product in products().values() if asset in product.asset_keys)


def follows(product: Product, asset: str) -> bool:
    return any(name == asset or follows(maker_of(name), asset) for name in product.inputs)


def jobs() -> dict[str, tuple[Product, ...]]:
    """Each job's products. A job comes after those whose products it follows."""
    found: dict[str, tuple[Product, ...]] = {}
    for product in products().values():
        found[product.job] = (*found.get(product.job, ()), product)
    graph = {
        job: sorted({maker_of(asset).job for product in made for asset in product.inputs} - {job})
        for job, made in found.items()
    }
    ordered = {job: found[job] for job in TopologicalSorter(graph).static_order()}
    # The report is written from the views, so its job swaps those in as well.
    views, report = products()[CATALOGUE], products()[REPORT]
    return ordered | {report.job: (views, report)}
