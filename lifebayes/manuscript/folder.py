"""The output folder. Only files that this command wrote, and that nobody has changed since, are replaced or removed."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from ..files.atomic import replacing, write_text
from ..likelihoods.errors import DataError
from ..likelihoods.notices import refusal

BAD_FOLDER = refusal("bad_folder", "A paper's folder cannot be written to, or holds files that would be lost.")
_MANIFEST, _CHECKPOINTS = ".lifebayes-paper.json", "checkpoints"
_FOLDERS = {"tables": "tex", "csv": "csv", "figures": "(?:pdf|svg|tex)"}
_STEMS = (
    "setting|simulation-(?:schemes|estimates|risks|intervals|failures|rmse|coverage|all)"
    "|data-(?:families|estimates|risks|intervals|crosscheck|fit|rivals|posteriors|convergence|traces)"
    "|plans-(?:optimal|schemes|fronts)"
)
_OURS = re.compile(
    r"results\.(?:tex|bib|html)|record\.json|"
    + "|".join(rf"{folder}/(?:{_STEMS})(?:-[0-9]+)*\.{suffix}" for folder, suffix in _FOLDERS.items())
)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Folder:
    def __init__(self, path: str) -> None:
        """Nothing is written yet."""
        self.path = Path(path)
        nearest = next(place for place in (self.path, *self.path.absolute().parents) if os.path.lexists(place))
        for place in (nearest, *(self.path / name for name in (*_FOLDERS, _CHECKPOINTS))):
            if os.path.lexists(place) and not (place.is_dir() and os.access(place, os.W_OK | os.X_OK)):
                raise DataError(BAD_FOLDER(f"{place} is not a folder that can be written to. Choose another --out."))
        self.seed: int | None = None  # of an earlier run
        self._written: dict[str, list[str]] = {}  # the digests that each of our files may have
        if os.path.lexists(self.path / _MANIFEST):
            self._read_manifest()
        self._require_nothing_to_lose()

    def _read_manifest(self) -> None:
        try:
            manifest = json.loads((self.path / _MANIFEST).read_text(encoding="utf-8"))
            self.seed = int(manifest["seed"])
            self._written = {name: list(digests) for name, digests in manifest["files"].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise DataError(BAD_FOLDER(f"{self.path / _MANIFEST} is damaged. Choose another --out.")) from None

    def _present(self) -> list[str]:
        """The files whose names this command uses."""
        found = (path for folder in ("", *_FOLDERS) for path in (self.path / folder).glob("*"))
        names = (path.relative_to(self.path).as_posix() for path in found)
        return sorted(name for name in names if _OURS.fullmatch(name.lower()))  # some systems ignore case

    def _is_untouched(self, name: str) -> bool:
        path = self.path / name
        return path.is_file() and not path.is_symlink() and digest(path.read_bytes()) in self._written.get(name, ())

    def _require_nothing_to_lose(self) -> None:
        if theirs := [name for name in self._present() if not self._is_untouched(name)]:
            listed = ", ".join(theirs[:5]) + (f" and {len(theirs) - 5} more" if len(theirs) > 5 else "")
            raise DataError(
                BAD_FOLDER(
                    f"{self.path} holds {listed}, which this command did not write or which you have changed since. "
                    "Rename or move that, or choose another --out. Nothing was overwritten, and finished studies "
                    "are kept."
                )
            )

    def begin(self, seed: int) -> None:
        """The seed is kept at once, so that an interrupted run resumes with it."""
        self.path.mkdir(parents=True, exist_ok=True)
        self.seed = seed
        self._note(self._written)

    def _note(self, written: dict[str, list[str]]) -> None:
        self._written = written
        write_text(self.path / _MANIFEST, json.dumps({"seed": self.seed, "files": written}, indent=1))

    def checkpoint(self, settings: object) -> Path:
        """Each study has a folder of its own, so that a changed spec reruns only what it changed."""
        return self.path / _CHECKPOINTS / digest(json.dumps(settings, default=repr).encode())[:16]

    def write(self, files: Mapping[str, bytes]) -> None:
        assert all(map(_OURS.fullmatch, files))
        self._require_nothing_to_lose()
        fresh = {name: [digest(content)] for name, content in files.items()}
        # Until all are written, a file of ours may be either the old one or the new.
        self._note({name: self._written.get(name, []) + fresh.get(name, []) for name in self._written | fresh})
        for name, content in files.items():
            (self.path / name).parent.mkdir(exist_ok=True)
            with replacing(self.path / name) as scratch:
                scratch.write_bytes(content)
        for stale in set(self._present()) - set(files):
            if self._is_untouched(stale):
                (self.path / stale).unlink()
        self._note(fresh)
