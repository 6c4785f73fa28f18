"""One writer to a folder. Readers only look at the lock, and never take it.

The kernel drops an flock when its holder dies, but it may speak only for this host: on GPFS, and on
Lustre with `localflock`, two nodes both get it. Some NFS mounts have none. So the owner also writes
its name in the file, and keeps the file's time fresh as a heartbeat.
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
#: For a name that another node is writing to reach the file.
_SETTLE_SECONDS = 0.2
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def live_writer(folder: Path, *, elsewhere: bool = False) -> str | None:
    """Who is writing to the folder, if anyone; with `elsewhere`, only on another host."""
    owner = read_json(folder / _LOCK)
    if owner is None:
        return None
    try:
        name = f"process {owner['pid']} on {owner['host']}"
        if time.time() - (folder / _LOCK).stat().st_mtime > _SILENT_SECONDS:
            return None
        if owner["host"] == socket.gethostname():
            if elsewhere:
                return None
            os.kill(owner["pid"], 0)
    except PermissionError:
        pass  # Alive, and another user's.
    except (OSError, KeyError, TypeError, OverflowError):
        return None
    return name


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
        # After a long suspension, the lock may have passed to another node.
        if read_json(path) == _identity():
            with suppress(OSError):
                path.unlink()
        os.close(descriptor)


def _identity() -> dict[str, str | int]:
    return {"host": socket.gethostname(), "pid": os.getpid()}


def _acquire(path: Path) -> int:
    while True:
        try:
            descriptor, pause = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), 0.0
        except FileExistsError:
            descriptor, pause = os.open(path, os.O_RDWR | os.O_CREAT, 0o666), _SETTLE_SECONDS
        try:
            if _claim(descriptor, path, pause):
                return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _claim(descriptor: int, path: Path, pause: float) -> bool:
    """False if the last owner removed this file between our opening and locking it.

    Whoever did not create the file pauses: before, for its creator to sign it, and after, for any
    other node that is taking over the same dead lock. The last to sign has it.
    """
    time.sleep(pause)
    if not _try_lock(descriptor, path.parent):
        raise _busy(path.parent)
    if not os.fstat(descriptor).st_nlink:
        return False
    os.ftruncate(descriptor, 0)
    os.write(descriptor, json.dumps(_identity()).encode())
    os.fsync(descriptor)
    time.sleep(pause)
    if read_json(path) != _identity():
        raise _busy(path.parent)
    return True


def _try_lock(descriptor: int, folder: Path) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in _NO_LOCKS and live_writer(folder) is None
    return live_writer(folder, elsewhere=True) is None


def _busy(folder: Path) -> FolderBusyError:
    lapse = f" If it has died, its lock lapses within {_SILENT_SECONDS:.0f} s."
    return FolderBusyError(
        f"{folder}: already being written by {live_writer(folder) or 'another process'}. Wait, or "
        f"use another folder.{lapse if live_writer(folder, elsewhere=True) else ''}"
    )


def _beat(path: Path, done: threading.Event) -> None:
    while not done.wait(_HEARTBEAT_SECONDS):
        with suppress(OSError):
            os.utime(path)
