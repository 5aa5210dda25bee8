"""A folder of results: who may write to it, and which of its files are ours."""

import contextlib
import filecmp
import itertools
import json
import os
import shlex
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

from ifco.scenarios.errors import InputError
from ifco.scenarios.formats import Format
from ifco.tools.console.text import slug

FORMAT = Format()
"""Upgrade steps get the contents of a manifest, a summary or a drop, told apart by their keys."""
MANIFEST = "result.json"
SCENARIO = "scenario.toml"
SUMMARY = "summary.json"
LOG = "messages.mcap"
REPORT = "report.html"
_STAGING = ".ifco-staging"
_RESERVED = {MANIFEST, SCENARIO, SUMMARY, LOG, REPORT}
_RESERVED |= {"terminals.csv", "metrics.csv", "drops", "variants", "figures"}
_MEASURED = (LOG, "drops/*.msgpack.gz", "variants/*/drops/*.msgpack.gz")


class Fresh(NamedTuple):
    """In place of a path: a new folder in `results`, called after this name and the time."""

    name: str

    def make(self) -> Path:
        stem = f"{slug(self.name)}-{time.strftime('%Y%m%d-%H%M%S')}"
        Path("results").mkdir(exist_ok=True)
        for attempt in itertools.count(1):
            path = Path("results", stem if attempt == 1 else f"{stem}-{attempt}")
            with contextlib.suppress(FileExistsError):
                path.mkdir()
                break
        return path


class ResultFolder:
    """An open folder, locked against other writers until it is closed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest: dict[str, Any] = {}
        self._lock = _lock(path)

    @classmethod
    def create(
        cls,
        out: Path | Fresh,
        manifest: dict[str, Any],
        overwrite: bool = False,
        continues: bool = False,
        is_same: Callable[[Path], bool] = lambda _: False,
    ) -> Self:
        """With `continues`, a folder that holds the same run or study is kept as it is."""
        with _writable(out), contextlib.ExitStack() as on_failure:
            path = out.make() if isinstance(out, Fresh) else out
            path.mkdir(parents=True, exist_ok=True)
            folder = cls(path)
            on_failure.enter_context(folder)
            folder._claim(manifest, overwrite, continues, is_same)
            on_failure.pop_all()
        return folder

    @classmethod
    def reopen(cls, path: Path) -> Self:
        read_manifest(path)
        with _writable(path), contextlib.ExitStack() as on_failure:
            folder = cls(path)
            on_failure.enter_context(folder)
            folder.manifest = read_manifest(path)
            folder._note([])
            on_failure.pop_all()
        return folder

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock is not None:
            os.close(self._lock)

    @property
    def holds_results(self) -> bool:
        return any(self._measured())

    @contextlib.contextmanager
    def staging(self) -> Iterator[Path]:
        """An empty folder. Each file written there then takes its place here, whole."""
        staging = self.path / _STAGING
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
            written = [path.relative_to(staging) for path in staging.rglob("*") if path.is_file()]
            ours = set(self.manifest["files"])
            names = [name for name in written if name.as_posix() in ours or self._is_free(name)]
            self._note([name.as_posix() for name in names])
            for name in names:
                (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).replace(self.path / name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def update_manifest(self, **values: Any) -> None:
        self.manifest |= values
        self._note([])

    def _is_free(self, name: Path) -> bool:
        """False if the user already keeps the very same file there."""
        target = self.path / name
        if name.parts[0] in _RESERVED or not target.exists():
            return True
        if filecmp.cmp(target, self.path / _STAGING / name, shallow=False):
            return False
        raise InputError(f"{target}: this file is in the way of the results; choose another --out")

    def _claim(
        self,
        manifest: dict[str, Any],
        overwrite: bool,
        continues: bool,
        is_same: Callable[[Path], bool],
    ) -> None:
        if not (self.path / MANIFEST).exists():
            if taken := sorted(name for name in _RESERVED if os.path.lexists(self.path / name)):
                raise InputError(
                    f"{self.path}: is not a result folder, and its {taken[0]} would be "
                    "overwritten; choose another --out"
                )
        else:
            earlier = read_manifest(self.path)
            if not overwrite and self.holds_results:
                same = is_same(self.path)
                if not (same and continues):
                    raise InputError(_refusal(self.path, earlier, same))
                self.manifest = earlier
                return self._note([])
            self._remove(earlier["files"])
        self.manifest = {**manifest, "files": []}
        return self._note([])

    def _measured(self) -> Iterator[Path]:
        return (path for pattern in _MEASURED for path in self.path.glob(pattern))

    def _remove(self, names: list[str]) -> None:
        root = self.path.resolve()
        for path in [*self._measured(), *(self.path / name for name in [REPORT, *names])]:
            parent = path.parent.resolve()
            if parent.is_relative_to(root) and not path.is_dir():
                path.unlink(missing_ok=True)
                with contextlib.suppress(OSError):
                    while parent != root:
                        parent.rmdir()
                        parent = parent.parent

    def _note(self, names: list[str]) -> None:
        self.manifest["files"] = sorted({*self.manifest["files"], *names})
        write_json(self.path / MANIFEST, self.manifest)


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"is not a result folder: it has no {MANIFEST}"
        raise InputError(f"{folder}: {cause if folder.exists() else 'no such folder'}")
    manifest = upgraded(read_json(path), path)
    files = manifest.get("files")
    if not isinstance(files, list) or not all(isinstance(name, str) for name in files):
        raise InputError(f"{path}: is damaged: it has no list of files")
    return dict(manifest)


def upgraded(stored: Any, path: Path) -> Any:
    """The contents of one of a folder's files, in today's format."""
    if not isinstance(stored, dict) or not isinstance(stored.get("format_version"), int):
        raise InputError(f"{path}: was not written by ifco")
    try:
        today = FORMAT.upgraded(stored, stored["format_version"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return today | {"format_version": FORMAT.version}


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None


def write_json(path: Path, value: Any) -> None:
    write_whole(path, (json.dumps(value, indent=2, allow_nan=False) + "\n").encode())


def write_whole(path: Path, data: bytes) -> None:
    """After a crash the file has its old or its new contents, never a part."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _refusal(path: Path, earlier: dict[str, Any], same: bool) -> str:
    if same:
        held = "already holds results of this run (`ifco resume` continues an unfinished one)"
    else:
        held = f"holds the results of a different {earlier.get('kind')}"
        if not (path / REPORT).exists():
            held += f" (if it is unfinished, `ifco resume {shlex.quote(str(path))}` continues it)"
    return f"{path}: {held}; choose another --out, or replace them with --overwrite"


@contextlib.contextmanager
def _writable(out: Path | Fresh) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        place = "results" if isinstance(out, Fresh) else out
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{place}: cannot write results there: {cause}") from None


def _lock(path: Path) -> int | None:
    if sys.platform == "win32":
        return None
    import fcntl

    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(f"{path}: another ifco is writing to this folder") from None
    except OSError:
        pass  # Some network file systems have no locks.
    return descriptor


def is_being_written(path: Path) -> bool:
    """Whether some ifco holds this folder."""
    try:
        descriptor = _lock(path)
    except InputError:
        return True
    except OSError:
        return False
    if descriptor is not None:
        os.close(descriptor)
    return False
