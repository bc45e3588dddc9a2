"""Runs the benchmarks. Each file in jobs/ is a topic, and each of its functions named job_* is a job."""

import argparse
import importlib
import os
import sys
import tempfile
from pathlib import Path

from harness import BUILD, Report, clear_cache

TOPICS = sorted(path.stem for path in (Path(__file__).parent / "jobs").glob("*.py"))


def processor_ticks() -> tuple[int, int]:
    """The processor time that this machine has wanted, and the part of it that a virtual machine's host withheld."""
    user, nice, system, _, _, hard, soft, withheld = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system + hard + soft + withheld, withheld


def run_jobs(choice: str, report: Report) -> None:
    topic, _, only = choice.partition(":")
    module = importlib.import_module(f"jobs.{topic}")
    jobs = [job for name, job in vars(module).items() if name.startswith("job_") and only in ("", name[4:])]
    if not jobs:
        raise SystemExit(f"bench: no job {choice}")
    before = processor_ticks()
    for job in jobs:
        job(report)
        clear_cache()
    wanted, withheld = (now - then for now, then in zip(processor_ticks(), before, strict=True))
    report.amount("processor time that the host withheld", round(100 * withheld / max(wanted, 1)), "percent")


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("choices", nargs="*", metavar="TOPIC[:JOB]", help=f"of {', '.join(TOPICS)}; default: all")
    choices = parser.parse_args().choices or TOPICS
    results = BUILD / "bench-results"
    results.mkdir(exist_ok=True)
    missed = 0
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        os.environ["PLYMAP_CACHE_DIR"] = str(Path(folder) / "cache")
        for choice in choices:
            report = Report()
            run_jobs(choice, report)
            missed += sum(not result.holds for result in report.results)
            if choice in TOPICS:
                report.save(results / f"{choice}.json")
    print(f"targets missed: {missed}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
