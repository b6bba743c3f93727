"""The pages of published results, under names in `reports/` that do not change."""

import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...warehouse.store.artefact import Artefact
from ...warehouse.store.digests import file_digest
from ...warehouse.store.files import replace_file
from ...warehouse.store.ledger import Ledger
from ..product import Product


def _copies(
    ledger: Ledger, product: Product, results: Iterable[Artefact]
) -> dict[Path, tuple[Artefact, str]]:
    return {
        ledger.home.reports / place.format(**stored.keys): (stored, file)
        for stored in results
        for file, place in product.copies.items()
    }


def shown_copies(ledger: Ledger, product: Product) -> list[Path]:
    return [path for path in _copies(ledger, product, ledger.under(product.kind)) if path.exists()]


def wrong_copies(ledger: Ledger, products: Iterable[Product]) -> Iterator[tuple[Path, Path | None]]:
    """Each with the file that it should be a copy of, or None if its result has left."""
    for product in (product for product in products if product.copies):
        wanted = _copies(ledger, product, (a for a in ledger.under(product.kind) if a.exists()))
        for path, (stored, file) in wanted.items():
            if (digest := stored.facts["files"].get(file)) and not (
                path.is_file() and file_digest(path) == digest
            ):
                yield path, stored.file(file)
        left = _copies(ledger, product, ledger.published(product.kind)).keys()
        left -= _copies(ledger, product, ledger.under(product.kind)).keys()
        yield from ((path, None) for path in left if path.exists())


def show_copies(ledger: Ledger, products: Iterable[Product]) -> None:
    for path, source in list(wrong_copies(ledger, products)):
        if source is None:
            path.unlink(missing_ok=True)
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        with ledger.home.scratch() as scratch:
            replace_file(Path(shutil.copyfile(source, scratch / "copy")), path)
