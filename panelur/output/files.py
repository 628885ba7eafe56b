"""Writing a file whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from panelur.errors import PanelError


def checked_target(path: str | os.PathLike[str]) -> Path:
    """Return the file that a name stands for, after making sure that it can be written."""
    name = os.fspath(path)
    expanded = os.path.expanduser(name)
    if expanded.startswith("~"):
        raise PanelError(
            f"Cannot write {name!r}: it starts with an unknown home folder. Write ~/ for your "
            "own, or ./~ for a name that starts with a tilde."
        )
    with _explained(name):
        target = Path(os.path.realpath(expanded))
        if name.endswith(("/", os.sep)) or (_mode(target) is not None and not target.is_file()):
            raise PanelError(f"Cannot write {name!r}: it is not a regular file. Name a file.")
        if target.exists() and not os.access(target, os.W_OK):
            raise PanelError(f"Cannot write {name!r}: it is read-only. Choose another name.")
        # Only trying tells whether a folder takes a new file.
        with _scratch_beside(target):
            return target


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Write beside the target and rename, so that an interruption leaves any old file intact."""
    target = checked_target(path)
    with _explained(os.fspath(path)), _scratch_beside(target) as partial:
        with partial.open("wb") as stream:
            # The mode comes before the content, which may be private. Some disks have no modes.
            if (mode := _mode(target)) is not None:
                with suppress(PermissionError):
                    partial.chmod(mode)
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    return Path(path)


def _mode(target: Path) -> int | None:
    try:
        return stat.S_IMODE(target.stat().st_mode)
    except FileNotFoundError:
        return None


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    scratch = target.with_name(f".panelur-{secrets.token_hex(6)}.tmp")
    scratch.touch(exist_ok=False)
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PanelError(
            f"Cannot write {name!r}: {error.strerror}. Choose a folder that exists and that you "
            "may write to."
        ) from None
