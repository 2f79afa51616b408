"""One clock for a test and for every Python process that it starts."""

import os
import time
from contextlib import contextmanager
from datetime import datetime

import time_machine

from mce_pipeline.market.calendar import ONE_DAY, SINGAPORE

# Python imports a module of this name as it starts. gRPC is left on the system's clock, since its core
# compares deadlines with that one and would otherwise wait for hours.
SITECUSTOMIZE = """\
import sys
import time
import types

import grpc._channel
import grpc._server
import time_machine

time_machine.travel(time.time() + {ahead_s}).start()
system_time = types.SimpleNamespace(**vars(time))
system_time.time = time_machine.escape_hatch.time.time
for name, module in list(sys.modules.items()):
    if name.startswith("grpc") and getattr(module, "time", None) is time:
        module.time = system_time
"""


@contextmanager
def next_morning(folder, monkeypatch):
    """Moves the clock on to 10:00 tomorrow in Singapore, from where it runs as usual."""
    morning = datetime.now(SINGAPORE).replace(hour=10, minute=0, second=0, microsecond=0) + ONE_DAY
    ahead_s = morning.timestamp() - time.time()
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(SITECUSTOMIZE.format(ahead_s=ahead_s))
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    with time_machine.travel(time.time() + ahead_s):
        yield morning
