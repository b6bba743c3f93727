"""Find the damaged files of a home, and put back those of which a whole copy exists."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...models.errors import InputError
from .artefact import MANIFEST, Artefact
from .files import write_atomically
from .home import Home
from .ledger import Ledger
from .spares import Mirrored, format_file, ledger_file

# Kinds that the other current results are made from.
FOUNDATIONS = ("release", "counts", "data", "life_tables", "fit", "set")


@dataclass(frozen=True)
class Damage:
    path: Path
    fault: str
    artefact: Artefact | None = None

    def __str__(self) -> str:
        return f"{self.path} is {self.fault}."

    @property
    def remedy(self) -> str:
        """What is left to do if it cannot be made again."""
        ways = ["Restore it from a copy of the home with `farr repair --from COPY`"]
        if artefact := self.artefact:
            inputs = {"release": "--hmd", "official": "--official", "weekly": "--weekly"}
            if flag := inputs.get(artefact.kind.removesuffix("_files")):
                ways.append(f"give the same files again with {flag}")
            if pins := artefact.pins():
                return (
                    f"It is in the pin {pins[0]!r}, so only a file with its checksum can take its "
                    f"place. {', or '.join(ways)}, or run `farr pin {pins[0]} --remove`."
                )
            later = ", once it is no longer current," if artefact.kind in FOUNDATIONS else ""
            ways.append(f"give it up{later} with `farr repair --write-off`")
        return ", or ".join(ways) + "."


def _mirror_damage(file: Mirrored, artefact: Artefact | None = None) -> Iterator[Damage]:
    if not file.is_whole() and file.read() is not None:
        yield Damage(file.path, "damaged" if file.path.exists() else "missing", artefact)


def artefact_damage(artefacts: Sequence[Artefact], *, thorough: bool = False) -> Iterator[Damage]:
    for artefact in artefacts:
        yield from _mirror_damage(artefact.manifest, artefact)
        for name, fault in artefact.faults(thorough=thorough).items():
            yield Damage(artefact.folder / name, fault, artefact)


def find_damage(ledger: Ledger, *, thorough: bool = False) -> list[Damage]:
    """In the ledger and in all that it lists. `thorough` reads every file, changed or not."""
    root = ledger.home.root
    return [
        *_mirror_damage(format_file(root)),
        *_mirror_damage(ledger_file(root)),
        *artefact_damage(ledger.everything(), thorough=thorough),
    ]


def _mend(file: Mirrored, home: Home, copy: Path | None) -> bool:
    """Returns whether the file was put back, from its spare or else from the copy."""
    if copy is None or file.read() is not None:
        return file.mend()
    path, spare = (copy / own.relative_to(home.root) for own in (file.path, file.spare))
    other = Mirrored(path, spare, file.shape)
    if other.read() is None:
        return False
    file.path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(file.path, (path if other.is_whole() else spare).read_bytes())
    file.mend()
    return True


def restore_records(home: Home, copy: Path | None = None) -> list[Path]:
    """Put back the format, ledger and manifests, and renew their spares. Returns those put back."""
    if copy is not None and ledger_file(copy).read() is None:
        raise InputError(f"{copy} is not a copy of a Farr home: it has no ledger. Check --from.")
    with home.lock():
        records = (format_file(home.root), ledger_file(home.root))
        restored = [file.path for file in records if _mend(file, home, copy)]
        with home.lock("store"):
            manifests = [artefact.manifest for artefact in Ledger.read(home).everything()]
            return restored + [file.path for file in manifests if _mend(file, home, copy)]


def restore_files(
    artefact: Artefact, twins: Sequence[Artefact], elsewhere: Sequence[Path] = ()
) -> None:
    """Put back each damaged file from any other that has its checksum."""
    if not (damaged := artefact.faults().keys() - {MANIFEST}):
        return
    alike = (twin for twin in twins if twin.kind == artefact.kind and twin != artefact)
    readable = [twin for twin in alike if twin.manifest.read() is not None]
    for name in damaged:
        digest = artefact.facts["files"][name]
        sources = [
            twin.folder / twin_name
            for twin in readable
            for twin_name, twin_digest in twin.facts["files"].items()
            if twin_digest == digest
        ]
        sources += [folder / name for folder in elsewhere]
        any(artefact.restore(name, source) for source in sources)
