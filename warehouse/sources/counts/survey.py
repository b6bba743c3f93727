"""Sort a release's files by population. Of an HMD file, only the first lines are read."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from ....models.errors import InputError
from .. import limits
from ..declarations import Layouts, declared_for, is_declared
from ..decoding import decode_text
from ..file_tree import File, list_files
from ..grid import is_binary_table
from ..hmd.countries import NAMES
from ..hmd.file_names import is_other_hmd_file, named_code, named_measure
from ..hmd.titles import Title, find_title
from ..vocabulary import labels
from ..vocabulary.codes import code_for, hmd_file_code
from ..vocabulary.territories import eurostat_territory
from ..weekly.table import holds_weeks
from .cells import Sheet
from .layout import LayoutError, NotCountsError
from .measures import measures_to_use
from .pairing import Unclaimed, claim
from .pooled import POOLED_HEADER, split_pooled
from .tables import read_sheets

_TABLE_SUFFIXES = (
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".parquet",
    ".pq",
    ".px",
    ".json",
)


@dataclass
class Survey:
    files: dict[str, list[File]] = field(default_factory=lambda: defaultdict(list))
    """The files of each population."""
    passed_over: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """For each population, its HMD files of other kinds."""
    notices: list[str] = field(default_factory=list)
    unclaimed: list[Unclaimed] = field(default_factory=list)
    """Files to be read that do not say whose they are."""
    holds: dict[File, str] = field(default_factory=dict)
    """The measure of each of HMD's 1x1 files."""
    stand_ins: list[tuple[str, File, Title]] = field(default_factory=list)
    """HMD's files of age groups, rates and head counts, with their populations."""
    pooled_stand_ins: list[tuple[File, bytes, Title]] = field(default_factory=list)
    shared: dict[File, list[Sheet]] = field(default_factory=dict)
    """The tables that hold several populations."""
    names: dict[str, str] = field(default_factory=dict)
    """Names that a code does not show."""
    former_codes: dict[str, str] = field(default_factory=dict)
    layouts: Layouts = field(default_factory=dict)
    tables: set[File] = field(default_factory=set)
    """The files that are not HMD's own, to which `layouts` apply."""


def _with_root(name: str, root: Path) -> str:
    """A population's own folder or zip carries its code in its name, so keep that name."""
    folder = root.resolve()
    if folder.is_file():
        folder = folder.with_suffix("") if name != root.name else folder.parent
    if folder.name.upper() == "STATS":
        folder, name = folder.parent, f"STATS/{name}"
    longer = f"{folder.name}/{name}"
    is_plain = folder.name.replace("_", "").replace("-", "").isalnum()
    return longer if is_plain and named_code(longer) != named_code(name) else name


def _head_text(name: str, head: bytes | InputError) -> str:
    if isinstance(head, InputError) or is_binary_table(head):
        return ""
    try:
        return decode_text(name, head)
    except InputError:
        return ""


def _sort_pooled(survey: Survey, file: File, head: bytes, measure: str, scratch: Path) -> None:
    own = named_code(PurePosixPath(file.name).name)
    pieces = {own: file} if own else split_pooled(file, head, measure, scratch)
    for code, piece in pieces.items():
        survey.files[code].append(piece)
        survey.holds[piece] = measure


def _sort_table(survey: Survey, file: File, *, insist: bool) -> None:
    """A file with no HMD title in its first bytes has to be read to learn whose it is."""
    survey.tables.add(file)
    territory = declared_for(file.name, survey.layouts).layout.territory
    try:
        if not is_binary_table(content := file.read()) and holds_weeks(
            file.name, content, survey.layouts
        ):
            raise NotCountsError(f"{file.name}: holds weekly deaths. Give it with --weekly.")
        sheets = read_sheets(file.name, content, survey.layouts)
    except InputError as error:
        if insist:
            raise
        is_named = (
            labels.measure_labels(PurePosixPath(file.name).stem).get("measure") in labels.COUNTS
        )
        is_ours = isinstance(error, LayoutError) or (
            is_named and not isinstance(error, NotCountsError)
        )
        if is_ours and territory:
            survey.files[str(code_for(territory))].append(file)
        elif is_ours:
            survey.unclaimed.append(Unclaimed(file))
        else:
            survey.notices.append(f"Skipped {error}")
        return
    codes = set()
    for sheet in sheets:
        for code, name in sheet.names.items():
            if eurostat_territory(name) == code and (former := code_for(name)) not in (
                None,
                *NAMES,
            ):
                survey.former_codes[code] = str(former)
        fallback = hmd_file_code(file.name, sheet.title)
        codes |= {code or fallback for code in sheet.by_population} or {fallback}
        codes |= {code for code, _ in sheet.faults if code and sheet.cells.is_empty()}
    for code in codes - {None}:
        survey.files[code].append(file)
    if len(codes) > 1:
        survey.shared[file] = sheets
    if None in codes:
        measures = frozenset[str]().union(*(sheet.measures for sheet in sheets))
        places = {sheet.place for sheet in sheets}
        survey.unclaimed.append(
            Unclaimed(file, measures, places.pop() if len(places) == 1 else None)
        )


def _sort_file(survey: Survey, file: File, head: bytes | InputError, scratch: Path) -> None:
    declared = declared_for(file.name, survey.layouts).layout
    if declared.holds == "nothing":
        return
    text = _head_text(file.name, head)
    title, named = find_title(text), named_measure(file.name)
    code = hmd_file_code(file.name, title)
    measure = title.measure if title else named
    if measure and isinstance(head, bytes) and POOLED_HEADER.search(text):
        _sort_pooled(survey, file, head, measure, scratch)
    elif (measure or named) and code:
        survey.files[code].append(file)
        survey.holds[file] = str(measure or named)
    elif (
        title
        and title.holds
        and not named
        and not measure
        and isinstance(head, bytes)
        and (code or POOLED_HEADER.search(text))
    ):
        if POOLED_HEADER.search(text) and not named_code(PurePosixPath(file.name).name):
            survey.pooled_stand_ins.append((file, head, title))
        else:
            survey.stand_ins.append((str(code), file, title))
    elif title and not measure and not named:
        survey.passed_over[code or ""].append(f"{file.name} holds {title.content}")
    elif measure or named or is_declared(file.name, survey.layouts):
        _sort_table(survey, file, insist=False)
    elif file.name.lower().endswith(".zip"):
        survey.notices.append(f"Skipped {file.name}: a zip inside a zip. Unzip the outer one.")
    elif file.name.lower().removesuffix(".gz").endswith(_TABLE_SUFFIXES) and not is_other_hmd_file(
        file.name
    ):
        _sort_table(survey, file, insist=False)


def _add_stand_ins(survey: Survey, scratch: Path) -> None:
    """Where HMD's 1x1 deaths or exposures are lacking, take its other period files."""
    held = {
        code: {survey.holds.get(file) for file in files} for code, files in survey.files.items()
    }
    stand_ins = list(survey.stand_ins)
    if not any({"deaths", "exposure"} <= measures for measures in held.values()):
        for file, head, title in survey.pooled_stand_ins:
            pieces = split_pooled(file, head, "", scratch)
            stand_ins += [(code, piece, title) for code, piece in pieces.items()]
    others: dict[str, dict[str, File]] = defaultdict(dict)
    # Of two files of one kind, the larger has the finer ages.
    for code, file, title in sorted(stand_ins, key=lambda entry: entry[1].size):
        others[code]["january" if title.holds == "population" else str(title.holds)] = file
    for code, files in others.items():
        ours = {measure for measure in held.get(code, ()) if measure}
        for measure in sorted(measures_to_use({*ours, *files}) - ours):
            survey.files[code].append(files[measure])


def _claim(survey: Survey) -> None:
    """Rates and head counts that no deaths or exposures go with are only noted."""
    claimed = list(claim(survey.unclaimed, survey.files))
    measures = {part.file: part.measures for part in survey.unclaimed}
    held: dict[str, set[str]] = defaultdict(set)
    for file, code, _ in claimed:
        held[code] |= measures[file] or {"deaths"}
    of_use = {
        code for code, given in held.items() if len(given) > 1 or given & {"deaths", "exposure"}
    }
    has_others = bool(survey.files or of_use)
    for file, code, name in claimed:
        if code in survey.files or code in of_use or not has_others:
            survey.files[code].append(file)
            if name and code_for(name) == code and code != name.upper().replace(" ", "_"):
                survey.names.setdefault(code, name)
        else:
            survey.notices.append(f"Skipped {file.name}: no deaths of the same name go with it.")
    own_names = {part.file: part.name for part in survey.unclaimed}
    for code, files in survey.files.items():
        if len({own_names.get(file, "") for file in files} - {""}) > 1:
            listed = ", ".join(file.name for file in files)
            survey.notices.append(f"Read as one population, {code}: {listed}.")


def survey_files(root: Path, scratch: Path, layouts: Layouts) -> Survey:
    """`scratch` receives the pieces of pooled files."""
    survey = Survey(layouts=layouts)
    for file, head in list_files(root):
        is_lone = file.member is None and file.path == root
        file = replace(file, name=_with_root(file.name, root))
        if is_lone and not find_title(_head_text(file.name, head)):
            _sort_table(survey, file, insist=True)
        else:
            _sort_file(survey, file, head, scratch)
        limits.check_populations(str(root), len(survey.files))
    _add_stand_ins(survey, scratch)
    _claim(survey)
    for code, files in survey.passed_over.items():
        if code not in survey.files:
            survey.notices.append(
                f"Skipped {code or 'files'}: no deaths or exposures by single calendar year. "
                f"{files[0]}."
            )
    return survey
