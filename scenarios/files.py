"""Users' files, held as bytes so that they travel with the scenario."""

import os
import stat
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError, shown, suggestion

Place = str | os.PathLike[str]


@dataclass(frozen=True)
class UserFile:
    name: str  # for messages and copies, without a folder; never opened
    data: bytes = field(repr=False)


def locate(stated: str, folder: Path) -> Path:
    """The path a user means, also if it was written on Windows."""
    path = folder / os.path.expanduser(stated)
    if "\\" in stated and not os.path.exists(path):
        return folder / PureWindowsPath(stated).as_posix()
    return path


def read_file(path: Path, limit_bytes: int = limits.FILE_BYTES) -> UserFile:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a regular file")
        if status.st_size > limit_bytes:
            raise too_large(str(path), limit_bytes)
        return UserFile(path.name, path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"there is no file {path}{_nearest_file(path)}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{shown(str(path))} cannot be the name of a file") from None


def too_large(name: str, limit_bytes: int) -> InputError:
    return InputError(f"{name} is larger than the limit of {limit_bytes / 1e6:g} MB")


def _nearest_file(path: Path) -> str:
    try:
        return suggestion(path.name, os.listdir(path.parent))
    except OSError:
        return ""
