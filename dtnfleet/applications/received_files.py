"""Writes received payloads into a folder. A sender chooses no path there, and replaces nothing."""

import os
import re
from itertools import count
from pathlib import Path

from dtn_wire.errors import InputError, RunError
from dtnfleet.applications.application import Delivery


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write there: {error.strerror}", str(folder)) from None


def save(message: Delivery, folder: Path) -> Path:
    """Return the file, such as S1-photo.jpg. A message that comes again gets no second one."""
    given = re.split(r"[/\\]", message.name or "")[-1]
    words = "-".join(filter(None, (message.id[:20], given[-40:])))
    name = Path(re.sub(r"[^\w.-]", "_", words).lstrip(".-") or "message")
    try:
        for attempt in count(1):
            path = folder / (name if attempt == 1 else f"{name.stem}-{attempt}{name.suffix}")
            if _holds(path, message.payload) or _create(path, message.payload):
                break
    except OSError as error:
        cause = f"cannot write {message.id} to {folder}, so it stays in the inbox"
        raise RunError(f"{cause}: {error.strerror}") from None
    return path


def _holds(path: Path, payload: bytes) -> bool:
    is_like = path.is_file() and not path.is_symlink() and path.stat().st_size == len(payload)
    return is_like and path.read_bytes() == payload


def _create(path: Path, payload: bytes) -> bool:
    """Return False if the name is taken. The file gets its name only once it is whole."""
    if os.path.lexists(path):
        return False
    unfinished = path.with_name(f".dtnfleet-{os.urandom(6).hex()}.part")
    try:
        with unfinished.open("xb") as file:
            file.write(payload)
            file.flush()
            os.fsync(file.fileno())
        try:
            os.link(unfinished, path)
        except FileExistsError:
            return False
        except OSError:
            # The file system has no links. The name was free a moment ago.
            unfinished.rename(path)
    finally:
        unfinished.unlink(missing_ok=True)
    return True
