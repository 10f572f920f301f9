"""Runs the command given as arguments, and prints what it cost as JSON.

It is a small process of its own, because a child's peak memory starts at that of its parent.
"""

import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress

import psutil

SECONDS_BETWEEN_SAMPLES = 0.2
# A command may print this, followed by the seconds that its work took without start-up.
WORK_MARK = "work_seconds="


def sample_memory(pid: int, totals: list[int]) -> None:
    """Keep appending the resident bytes of a process and its children together."""
    while True:
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            family = [process, *process.children()]
            totals.append(sum(member.memory_info().rss for member in family))
        time.sleep(SECONDS_BETWEEN_SAMPLES)


def main() -> None:
    totals = [0]
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(sys.argv[1:], stdout=output)
        threading.Thread(target=sample_memory, args=(process.pid, totals), daemon=True).start()
        exit_code = process.wait()
        seconds = time.perf_counter() - started
        output.seek(0)
        _, _, work_seconds = output.read().partition(WORK_MARK)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    largest_megabytes = usage.ru_maxrss / 2**10
    cost = {
        "seconds": seconds,
        "work_seconds": float(work_seconds or seconds),
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "megabytes": largest_megabytes,
        "total_megabytes": max(largest_megabytes, max(totals) / 2**20),
    }
    print(json.dumps(cost))
    sys.exit(exit_code)


if __name__ == "__main__":
    main()
