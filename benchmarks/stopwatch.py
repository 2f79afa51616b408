"""The `mce` command with a stopwatch on its clearing:  python -m benchmarks.stopwatch LOG ARGUMENTS...

Each measurement goes to LOG at once as a line of JSON, so a run that is stopped still leaves its periods.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mce_pipeline.clearing import day
from mce_pipeline.day.running.preload import preload


def peak_memory_mb(process: int | str = "self") -> float:
    # getrusage would report the peak of the process that started this one, where that is higher.
    status = dict(line.split(":", 1) for line in Path(f"/proc/{process}/status").read_text().splitlines())
    return int(status["VmHWM"].split()[0]) * 1024 / 1e6


def main(log: str, *arguments: str) -> None:
    clear_day = day.clear_day

    def note(what: str | int, started: float) -> None:
        with Path(log).open("a") as file:
            print(json.dumps([what, time.perf_counter() - started, peak_memory_mb()]), file=file)

    def timed_day(inputs: Any, options: Any, progress: Callable[[int], None] | None = None) -> Any:
        started = time.perf_counter()
        last = started

        def lap(period: int) -> None:
            nonlocal last
            note(period, last)
            if progress:
                progress(period)
            last = time.perf_counter()

        solutions = clear_day(inputs, options, lap)
        note("day", started)
        return solutions

    def timed(what: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def with_note(*given: Any, **named: Any) -> Any:
            started = time.perf_counter()
            result = function(*given, **named)
            note(what, started)
            return result

        return with_note

    day.clear_day = timed_day
    day.clear_counterfactuals = timed("counterfactuals", day.clear_counterfactuals)
    preload("mce_pipeline.day.running.last_steps")  # as the command would
    from mce_pipeline.day.running import last_steps

    last_steps.publish_day = timed("publication", last_steps.publish_day)
    from mce_pipeline.cli.main import main as mce  # only now, so that it finds the timed functions

    try:
        mce(list(arguments), prog_name="mce")
    finally:
        note("exit", time.perf_counter())


if __name__ == "__main__":
    main(*sys.argv[1:])
