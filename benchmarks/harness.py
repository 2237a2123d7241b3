"""Timing whole processes side by side."""

import compileall
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import psutil

PEERS = Path(__file__).parent / "peers"
# A process inherits its parent's peak memory, so it is started by a small one.
_TIMER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:])
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
cpu = usage.ru_utime + usage.ru_stime
print("", time.perf_counter() - start, cpu, usage.ru_maxrss, file=sys.stderr)
sys.exit(code)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu: float
    gigabytes: float
    output: str
    withheld: float  # the share of the cores' time that a virtual machine's host kept from it


def _stolen():
    return getattr(psutil.cpu_times(), "steal", 0) / psutil.cpu_count()


def measured(*command):
    """Wall time and peak memory of a process, start-up included."""
    before = _stolen()
    done = subprocess.run(
        [sys.executable, "-c", _TIMER, *map(str, command)], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr[-2000:]}")
    seconds, cpu, kilobytes = map(float, done.stderr.split()[-3:])
    return Cost(seconds, cpu, kilobytes / 1e6, done.stdout, (_stolen() - before) / seconds)


def median(run, repeats=3):
    return in_turn(run, repeats=repeats)[0]


def in_turn(*runs, repeats=7):
    """The median of each. They alternate, so that a slow spell of the machine falls on all."""
    rounds = [[run() for run in runs] for _ in range(repeats)]
    return [
        sorted(costs, key=lambda cost: cost.seconds)[repeats // 2]
        for costs in zip(*rounds, strict=True)
    ]


@cache
def _compiled():
    """As pip leaves an installed copy. A checkout may otherwise be compiled at every start."""
    for folder in ("src", "plugins"):
        compileall.compile_dir(Path(__file__).parent.parent / folder, quiet=1)


def ours(source, out, *flags):
    """A run into a new folder, so that no result is reused."""
    _compiled()
    shutil.rmtree(out, ignore_errors=True)
    return measured(sys.executable, "-m", "trialaccept", "run", source, "--out", out, *flags)


def peer(script, *arguments):
    if not shutil.which("Rscript"):
        sys.exit("The peers need R. docs/performance.md lists the packages.")
    return measured("Rscript", PEERS / script, *arguments)


def tell(work, us, peer_name, peer_seconds, accuracy):
    ratio = peer_seconds / us.seconds
    print(
        f"{work}: {us.seconds:.2f} s in {us.gigabytes:.2f} GB; {peer_name}: {peer_seconds:,.1f} s; "
        f"{ratio:,.{2 if ratio < 100 else 0}f} times as fast. {accuracy}",
        f"The host withheld {us.withheld:.0%} of the cores from our run." * (us.withheld > 0.02),
        flush=True,
    )
