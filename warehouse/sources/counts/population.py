"""One population's files as one table, with what the reader has to say about them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from ....models.axes import OPEN_AGE, SEXES
from ....models.count_table import ESTIMATE, KEY, MEASURES, PROVISIONAL, SCHEMA, cell_index, lay_out
from ....models.errors import InputError
from ....models.findings import Finding
from ..file_tree import File
from ..hmd.countries import NAMES
from ..receipts import USED, Line, balance_lines, receipt_frame, unexplained
from ..vocabulary.ages import OPEN
from ..vocabulary.territories import eurostat_territory
from ..vocabulary.years import OTHER_DAY
from .accounts import ITEMS, Account
from .agreement import cut_off_findings, missing_measures, title_findings
from .cells import Sheet
from .measures import measures_to_use
from .single_ages import close_ages


@dataclass(frozen=True, eq=False)
class PopulationReading:
    code: str
    name: str
    last_modified: date | None
    synthetic: bool
    table: pl.DataFrame
    """In the form of `count_table.SCHEMA`. It may hold bad rows, or none."""
    findings: tuple[Finding, ...]
    receipt: pl.DataFrame = field(default_factory=lambda: receipt_frame(()))
    """In the form of `receipts.SCHEMA`."""
    is_hmds: bool = False
    """Whether the files are HMD's own."""
    joins_history: bool = False
    """Whether HMD's earlier years were declared to go before these, and are still to be joined."""


def _own_part(code: str, sheet: Sheet) -> Sheet:
    parts = sheet.by_population
    own = [parts[key] for key in (code, None) if key in parts]
    return replace(
        sheet,
        cells=pl.concat(own) if own else sheet.cells.clear(),
        sums=sheet.sums.filter(pl.col("population").is_null() | (pl.col("population") == code)),
        faults=tuple((whose, fault) for whose, fault in sheet.faults if whose in (None, code)),
    )


def _without_copies(sheets: Sequence[Sheet]) -> tuple[list[Sheet], list[Finding]]:
    """A second copy of a file is dropped if it holds the same counts, and is an error if not."""
    kept: list[Sheet] = []
    findings = []
    for sheet in sheets:
        for other in kept:
            if sheet.measures != other.measures or not sheet.measures:
                continue
            ours, theirs = (s.cells.select(*KEY, "value").sort(KEY) for s in (sheet, other))
            if ours.equals(theirs):
                break
            if sheet.title and other.title:
                message = (
                    f"{other.name} and {sheet.name} both hold {sheet.title.content}, with "
                    "different counts. Remove one."
                )
                findings.append(Finding("conflicting_files", "error", message))
                break
        else:
            kept.append(sheet)
    return kept, findings


def _table(cells: pl.DataFrame) -> pl.DataFrame:
    """Only faulty rows keep their place, so equal counts give equal tables."""
    counts = lay_out(cells)
    repeated = pl.Series(counts.rows[cell_index(cells, int(counts.years[0]))] > 1)
    faulty = repeated | (cells["value"] < 0).fill_null(False) | cells["unreadable"].is_not_null()
    place = pl.when(faulty).then(pl.col("source") + pl.col("line").cast(pl.String))
    table = cells.with_columns(place=place if faulty.any() else pl.lit(None, pl.String))
    return table.select(SCHEMA.names()).sort(KEY, maintain_order=True)


def _is_as_hmd_gives_it(sheets: Sequence[Sheet], cells: pl.DataFrame) -> bool:
    """Such cells need no work, and their faults are left for the quality rules to find."""
    ages, is_open = cells["age"], cells["last_age"] == OPEN
    return (
        all(sheet.is_1x1 for sheet in sheets)
        and set(cells["measure"].unique()) == set(MEASURES)
        and set(SEXES) <= set(cells.drop_nulls("value")["sex"].unique())
        and not (cells["sex"] == "unknown").any()
        and (ages.min(), ages.max()) == (0, OPEN_AGE)
        and not (is_open & (ages < OPEN_AGE)).any()
    )


def _single_age_table(
    sheets: Sequence[Sheet], cells: pl.DataFrame, account: Account
) -> pl.DataFrame:
    if _is_as_hmd_gives_it(sheets, cells):
        account.set_aside(cells.filter(sex="total"), "totals of the sexes")
        return _table(cells)
    rows = close_ages(cells, sheets, account)
    if rows.is_empty():
        return pl.DataFrame(schema=SCHEMA)
    columns = [*SCHEMA.names(), *([ESTIMATE] if rows[ESTIMATE].count() else [])]
    table = pl.concat([pl.DataFrame(schema=SCHEMA), rows], how="diagonal").select(columns).sort(KEY)
    # A population of 1 January ends the year before.
    marked = cells.filter(PROVISIONAL).select(pl.col("year") - (pl.col("measure") == "january"))
    is_provisional = table["year"].is_in(marked["year"].unique().to_list())
    return table.with_columns(is_provisional.alias(PROVISIONAL)) if is_provisional.any() else table


def _balances(
    given: Sequence[Sheet], used: Sequence[Sheet], table: pl.DataFrame, account: Account
) -> Iterator[Line]:
    """Each count's sum in the files against its sum in the table, with all that was set aside."""
    in_files: dict[str, float] = defaultdict(float)
    files: dict[str, dict[str, None]] = defaultdict(dict)
    for sheet in given:
        read = {m for other in used if other.sums is sheet.sums for m in other.measures}
        for measure, aside, total in sheet.sums.select("measure", "aside", "value").iter_rows():
            item = "population" if measure == OTHER_DAY else str(ITEMS.get(measure, measure))
            in_files[item] += total
            files[item][sheet.name] = None
            if aside or measure not in read:
                account.enter(item, aside or "copies, or of no use beside other counts", total)
    by_sex = table.filter(pl.col("sex").is_in(SEXES)).group_by("measure").agg(pl.sum("value"))
    for measure, total in by_sex.iter_rows():
        if any(measure in sheet.measures for sheet in used):
            account.enter(measure, USED, total)
    for item in sorted(in_files.keys() - {"rate"}):
        fates, names = account.fates[item], ", ".join(list(files[item])[:20])
        if table.is_empty():
            fates = {"held back": in_files[item]}
        elif rest := unexplained(in_files[item], fates.values()):
            message = (
                f"{names}: of the {in_files[item]:,.0f} ({item}) in the files, {rest:,.0f} are "
                "neither used nor explained. The receipt shows how the files were read."
            )
            account.findings.append(Finding("unexplained_counts", "error", message))
        yield from balance_lines(names, item, in_files[item], fates)


def _needed(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Rates or head counts beside deaths and exposure are passed over, faults and all."""
    used = measures_to_use(set().union(*(sheet.measures for sheet in sheets)))
    return [
        sheet
        if sheet.measures <= used
        else replace(sheet, cells=sheet.cells.filter(pl.col("measure").is_in(used)))
        for sheet in sheets
        if sheet.measures & used or not sheet.measures
    ]


def read_population(
    code: str,
    files: Sequence[File],
    sheets_of: Callable[[File], Sequence[Sheet]],
    name: str | None = None,
    skipped: Sequence[str] = (),
) -> PopulationReading:
    sheets: list[Sheet] = []
    findings: list[Finding] = []
    for file in files:
        try:
            sheets += [_own_part(code, sheet) for sheet in sheets_of(file)]
        except InputError as error:
            findings.append(Finding("unreadable_file", "error", str(error)))
    given, sheets = sheets, _needed(sheets)
    findings += [fault for sheet in sheets for _, fault in sheet.faults]
    findings += title_findings(code, sheets)
    sheets, conflicts = _without_copies(sheets)
    is_whole = all(finding.severity != "error" for finding in findings)
    findings += conflicts

    table, account = pl.DataFrame(schema=SCHEMA), Account()
    cells = pl.concat([sheet.cells for sheet in sheets]) if sheets else table
    if is_whole:
        findings += missing_measures(code, sheets, cells, skipped)
        findings += cut_off_findings(sheets, cells)
    if sheets and (
        all(f.severity != "error" for f in findings) or _is_as_hmd_gives_it(sheets, cells)
    ):
        table = _single_age_table(sheets, cells, account)
    lines = [line for sheet in given for line in sheet.lines]
    has_errors = any(f.severity == "error" for f in (*findings, *account.findings))
    is_sound = not has_errors and not table["unreadable"].count()
    lines += _balances(given, sheets, table if is_sound else table.clear(), account)

    name = next((s.names[code] for s in sheets if s.names.get(code, code) != code), name)
    if code in NAMES and name and eurostat_territory(name) == code:
        name = NAMES[code]
    titles = [sheet.title for sheet in sheets if sheet.title]
    return PopulationReading(
        code=code,
        name=next(
            (title.country for title in titles if title.country), name or NAMES.get(code, code)
        ),
        last_modified=max((t.last_modified for t in titles if t.last_modified), default=None),
        synthetic=any(title.synthetic for title in titles),
        table=table,
        findings=(*findings, *account.findings),
        receipt=receipt_frame(lines),
        is_hmds=bool(sheets) and all(sheet.title or sheet.is_1x1 for sheet in sheets),
        joins_history=any(sheet.declared.layout.history == "join" for sheet in sheets),
    )
