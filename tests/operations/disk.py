"""Calls a function just before each change that this process makes to a folder.

Run as a script, it is `mce` that kills itself at the first change whose description matches a pattern.
"""

import os
import re
import signal
import sys
from contextlib import contextmanager

_CHANGES = ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "shutil.rmtree")
_watchers = []


def _hook(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if _watchers and (writes or event in _CHANGES):
        folder, before = watcher = _watchers.pop()  # what the function itself does is not watched
        try:
            if folder in (change := f"{event} {' '.join(map(str, arguments[:2]))}"):
                before(change)
        finally:
            _watchers.append(watcher)


sys.addaudithook(_hook)


@contextmanager
def watching(folder, before):
    _watchers.append((str(folder), before))
    try:
        yield
    finally:
        _watchers.clear()


if __name__ == "__main__":
    from mce_pipeline.cli.main import main

    pattern, *arguments = sys.argv[1:]
    with watching("", lambda change: re.search(pattern, change) and os.kill(os.getpid(), signal.SIGKILL)):
        main(arguments)
