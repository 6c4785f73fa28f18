"""One writer to a folder. Readers only look at the lock, and never take it.

The kernel drops an flock when its holder dies. Where the file system has none, as on some NFS
mounts, the owner's name in the file and its heartbeat stand in.
"""

import errno
import fcntl
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spider_infer.errors import FolderBusyError
from spider_infer.storage.files import TEMPORARY_SUFFIX, make_folder, read_json, unwritable

_LOCK = ".lock"
_HEARTBEAT_SECONDS = 10.0
_SILENT_SECONDS = 60.0
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def live_writer(folder: Path) -> str | None:
    """Who is writing to the folder, if anyone."""
    owner = read_json(folder / _LOCK)
    if owner is None:
        return None
    try:
        if time.time() - (folder / _LOCK).stat().st_mtime > _SILENT_SECONDS:
            return None
        if owner["host"] == socket.gethostname():
            os.kill(owner["pid"], 0)
    except PermissionError:
        pass  # Alive, and another user's.
    except (OSError, KeyError):
        return None
    return f"process {owner['pid']} on {owner['host']}"


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    make_folder(folder)
    path = folder / _LOCK
    try:
        descriptor = _acquire(path)
    except OSError as error:
        raise unwritable(folder, error) from None
    done = threading.Event()
    threading.Thread(target=_beat, args=(path, done), daemon=True).start()
    try:
        for leftover in folder.glob(f".*{TEMPORARY_SUFFIX}"):
            leftover.unlink()
        yield
    finally:
        done.set()
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _acquire(path: Path) -> int:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            if not _try_lock(descriptor, path.parent):
                raise FolderBusyError(
                    f"{path.parent}: already being written by "
                    f"{live_writer(path.parent) or 'another process'}. Wait, or use another folder."
                )
            # The last owner may have removed this file between our opening and locking it.
            if os.fstat(descriptor).st_nlink:
                owner = {"host": socket.gethostname(), "pid": os.getpid()}
                os.ftruncate(descriptor, 0)
                os.write(descriptor, json.dumps(owner).encode())
                return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _try_lock(descriptor: int, folder: Path) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in _NO_LOCKS and live_writer(folder) is None
    return True


def _beat(path: Path, done: threading.Event) -> None:
    while not done.wait(_HEARTBEAT_SECONDS):
        with suppress(OSError):
            os.utime(path)
