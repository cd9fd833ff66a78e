"""Finds the executable."""

import shutil
from importlib import metadata
from pathlib import Path


def find() -> str | None:
    """The `loqo` on the PATH, or else the one that was installed with this module."""
    return shutil.which("loqo") or _installed()


def _installed() -> str | None:
    """The installer's record knows the place, in a virtual environment or after `--user`."""
    try:
        files = metadata.files("loqo") or []
    except metadata.PackageNotFoundError:
        return None
    programs = (Path(file.locate()) for file in files if file.name in ("loqo", "loqo.exe"))
    return next((str(program.resolve()) for program in programs if program.is_file()), None)
