"""``python -m benchmarks.revision COMMIT [WORD]``: today's times over those of that commit.

Each version runs in a process of its own, on one thread, and they take turns. A call is timed on
few samples, on enough to take a while, and to the half-width that the commit had with those.
"""

import io
import multiprocessing
import subprocess
import sys
import tempfile
import zipfile
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from . import Timed, timed_call, use_package_in

ROOT = Path(__file__).parents[2]
FEW_SAMPLES, SECONDS, SEEDS = 2048, 0.15, range(5)


def process_for(folder: str) -> Executor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), use_package_in, (folder,))


def run(version: Executor, name: str, **options: Any) -> Timed:
    return version.submit(timed_call, name, workers=1, **options).result()


def medians(versions: list[Executor], name: str, **goal: float) -> list[Timed]:
    rounds = [[run(version, name, rng=seed, **goal) for version in versions] for seed in SEEDS]
    return [Timed(*map(median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]


def compare(versions: list[Executor], name: str) -> tuple[float, float, float]:
    """The milliseconds added on few samples, and the ratios of times by samples and by tol."""
    then, now = medians(versions, name, samples=FEW_SAMPLES)
    added, samples = 1000 * (now.seconds - then.seconds), FEW_SAMPLES
    while run(versions[0], name, samples=samples, rng=0).seconds < then.seconds + SECONDS:
        samples *= 2
    then, now = medians(versions, name, samples=samples)
    then_to_tol, now_to_tol = medians(versions, name, tol=then.half_width)
    return added, now.seconds / then.seconds, now_to_tol.seconds / then_to_tol.seconds


def main(commit: str, word: str = "") -> None:
    from .calls import CALLS  # not at the top, where each new process would import it too early

    command = ["git", "archive", "--format=zip", commit, "mcsupport"]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    print(
        "| Call | ms added, on few samples | Time, by samples | Time, by tol |\n|:--|--:|--:|--:|"
    )
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
        with process_for(folder) as earlier, process_for(str(ROOT)) as today:
            ratios = []
            for name in (name for name in CALLS if word.lower() in name.lower()):
                added, by_samples, by_tol = compare([earlier, today], name)
                print(f"| {name} | {added:+.1f} | {by_samples:.2f} | {by_tol:.2f} |", flush=True)
                ratios.append((by_samples, by_tol))
    means = (f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
    print("| **Geometric mean** | |", " | ".join(means), "|")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
