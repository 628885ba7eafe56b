"""Writing a file whole or not at all."""

import os
import secrets
from pathlib import Path

from panelur.errors import PanelError


def write_whole(path: str | os.PathLike[str], text: str) -> Path:
    """Write beside the target and rename, so that an interruption leaves any old file intact."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.exists() and not target.is_file():
        raise PanelError(
            f"Cannot write {os.fspath(path)!r}: it is not a regular file. Name a file."
        )
    partial = target.with_name(f".panelur-{secrets.token_hex(6)}.tmp")
    try:
        with partial.open("x", encoding="utf-8", newline="") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    except OSError as error:
        raise PanelError(
            f"Cannot write {os.fspath(path)!r}: {error.strerror}. Choose a folder that exists and "
            "that you may write to."
        ) from None
    finally:
        if partial.exists():
            partial.unlink()
    return Path(path)
