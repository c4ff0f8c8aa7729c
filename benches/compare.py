#!/usr/bin/env python3
"""Runs Wearwise and each peer in turn on the same input, checks that they agree, and prints tables.

The Python peers install themselves under target/. SARSOP is skipped unless its path is given.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
PYTHON = TARGET / "peers" / "bin" / "python"
THREADS = (1, os.cpu_count() or 1)
# Each workload's size, its peer, and how far apart the two answers may be.
WORKLOADS = [
    ("banded", 100_000, "QuantEcon, policy iteration", 1e-5),
    ("random", 20_000, "QuantEcon, modified policy iteration", 1e-5),
    ("interval", 10_000, "Storm", 1e-5),
    ("kl", 10_000, "the papers' method", 1e-5),
    ("likelihood", 10_000, "the papers' method", 1e-5),
    ("budget", 10_000, "HiGHS, interior point", 1e-4),
    ("baum-welch", 4, "hmmlearn, scaling", 1e-3),
    ("baum-welch", 16, "hmmlearn, scaling", 1e-3),
]
TO_THE_GAP = ["4x3.95.POMDP", "bulkhead.A.POMDP", "heavenhell_1.pomdp"]
FOR_TEN_SECONDS = ["network.POMDP", "hallway.POMDP", "machine.POMDP", "TagAvoid.pomdp"]

Result = dict[str, float]
Row = list[str]


def output(*command: object, threads: int = THREADS[1]) -> str:
    environment = {**os.environ, "RAYON_NUM_THREADS": str(threads)}
    words = [str(word) for word in command]
    done = subprocess.run(words, env=environment, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def result(*command: object, threads: int = THREADS[1]) -> Result:
    parsed: Result = json.loads(output(*command, threads=threads).splitlines()[-1])
    return parsed


def workload(name: str, size: int, *folder: Path) -> list[Result]:
    """Our result on one thread, and on all."""
    program = TARGET / "release" / "workload"
    return [result(program, name, size, *folder, threads=threads) for threads in THREADS]


def require(agrees: bool, name: str, ours: Result, theirs: Result) -> None:
    if not agrees:
        sys.exit(f"{name}: the answers differ: {ours} against {theirs}")


def seconds(timed: Result) -> str:
    value = timed["seconds"]
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def times(name: str, peer: str, theirs: Result, ours: list[Result]) -> Row:
    ratios = [theirs["seconds"] / own["seconds"] for own in ours]
    shown = [f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.1f}×" for ratio in ratios]
    return [name, peer, seconds(theirs), *map(seconds, ours), *shown]


def beside_peers(only: str, folder: Path) -> Iterator[Row]:
    for name, size, peer, tolerance in WORKLOADS:
        if not re.search(only, name):
            continue
        ours = workload(name, size, folder)
        if peer == "the papers' method":
            theirs = result(TARGET / "release" / "workload", f"{name}-bisection", size)
        else:
            theirs = result(PYTHON, ROOT / "benches" / "peers.py", name, folder)
        for own in ours:
            require(abs(own["value"] - theirs["value"]) <= tolerance, name, own, theirs)
        yield times(f"{name}({size:,})", peer, theirs, ours)


def sarsop(program: Path, model: Path, limit: int) -> Result:
    """Its own clock's time and bounds, from the last line of its table."""
    policy = model.with_suffix(".policy")
    text = output(program, model, "--precision", 0.001, "--timeout", limit, "--output", policy)
    last = re.findall(r"^ *(\S+) +\d+ +\d+ +(\S+) +(\S+) +\S+ +\d+ +\d+ *$", text, re.MULTILINE)[-1]
    return dict(zip(["seconds", "lower", "upper"], map(float, last), strict=True))


def pomdp(program: Path, file: Path, folder: Path, limit: int) -> tuple[Result, list[Result]]:
    """Both get the same copy, in which a discount of 1 has become 0.95."""
    model = folder / f"{file.stem}.pomdp"
    model.write_text(re.sub(r"discount: *1\.0*\s", "discount: 0.95\n", file.read_text()))
    theirs, ours = sarsop(program, model, limit), []
    for threads in THREADS:
        command = [TARGET / "release" / "wearwise", "solve", model, "--time-limit", limit, "--json"]
        runs = [result(*command, threads=threads) for _ in range(1 if limit == 10 else 9)]
        own = {**runs[0], "seconds": statistics.median(run["seconds"] for run in runs)}
        slack = 1e-5 * abs(own["value"])  # SARSOP prints six digits.
        overlap = (
            own["lower"] - slack <= theirs["upper"] and theirs["lower"] <= own["upper"] + slack
        )
        require(overlap, file.name, own, theirs)
        ours.append(own)
    return theirs, ours


def gaps(program: Path, models: Path, folder: Path) -> Iterator[Row]:
    for name in FOR_TEN_SECONDS:
        theirs, ours = pomdp(program, models / name, folder, 10)
        spell = [f"{run['upper'] - run['lower']:.3g} in {seconds(run)}" for run in [theirs, *ours]]
        yield [name.split(".")[0], *spell]


def scale(folder: Path) -> Iterator[Row]:
    for name in ["banded", "kl", "likelihood"]:
        for size in [10_000, 100_000, 1_000_000]:
            ours = workload(name, size)
            memory = f"{ours[1]['bytes']:.1f} bytes per transition" if size > 10_000 else ""
            yield [f"{name}({size:,})", *map(seconds, ours), memory]
    for size in [1_000_000, 10_000_000]:
        ours = workload("rows", size, folder)
        yield [
            f"reading {size:,} rows",
            *map(seconds, ours),
            f"{ours[1]['bytes']:.0f} bytes per row",
        ]
    yield ["six-state robust plan", *map(seconds, workload("plan", 6)), ""]
    ours = workload("bandwidth", 1_000_000)
    yield [
        "one sweep of 1,000,000 rows",
        *(f"{own['sweep'] / 1e9:.1f} GB/s" for own in ours),
        "",
    ]
    yield ["summing as many bytes", *(f"{own['sum'] / 1e9:.1f} GB/s" for own in ours), ""]


def table(header: Row, rows: Iterator[Row]) -> None:
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def prepare() -> None:
    output("cargo", "build", "--release", "-p", "wearwise-cli", "-p", "wearwise-benches")
    if not PYTHON.exists():
        venv.create(TARGET / "peers", with_pip=True)
    output(PYTHON, "-m", "pip", "install", "-r", ROOT / "benches" / "requirements.txt")
    wanted = (ROOT / "benches" / "requirements.txt").read_text().split()
    installed = output(PYTHON, "-m", "pip", "list", "--format", "freeze").split()
    versions = [line.replace("==", " ") for line in installed if line.split("==")[0] in wanted]
    print(time.strftime("%Y-%m-%d"), output("rustc", "--version").strip(), *versions, sep=", ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sarsop", type=Path, help="the path of APPL's pomdpsol")
    parser.add_argument("--models", type=Path, help="the folder of the classic .pomdp files")
    parser.add_argument("--only", default="", help="a pattern for workloads, pomdp or scale")
    args = parser.parse_args()
    prepare()
    ours = ["1 thread", f"{THREADS[1]} threads"]
    header = ["Workload", "Peer", "Its time", *ours, *(f"Ratio, {name}" for name in ours)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table(header, beside_peers(args.only, folder))
        if not (args.sarsop and args.models and args.sarsop.exists()):
            print("\nSkipped SARSOP: it needs --sarsop and --models.")
        elif re.search(args.only, "pomdp"):
            program, models = args.sarsop.resolve(), args.models.resolve()
            runs = ((name, pomdp(program, models / name, folder, 100)) for name in TO_THE_GAP)
            table(header, (times(name.split(".")[0], "SARSOP", *run) for name, run in runs))
            table(["Gap, within 10 s", "SARSOP", *ours], gaps(program, models, folder))
        if re.search(args.only, "scale"):
            table(["Workload", *ours, "Peak memory"], scale(folder))


if __name__ == "__main__":
    main()
