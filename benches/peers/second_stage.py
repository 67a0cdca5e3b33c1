"""The second stage's speed, and how it does on MIT-BIH's marked atrial fibrillation, as in docs/rhythm.md: `make bench`."""

import csv
import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt
import wfdb

RATE = 360
PACED = {"102", "104", "107", "217"}
LEAST_SPEED = 100


def rows_of(binary: str, *arguments: str) -> list[dict[str, str]]:
    one_core = os.environ | {"RAYON_NUM_THREADS": "1"}
    output = subprocess.run([binary, *arguments, "--format", "csv"], check=True, capture_output=True, env=one_core)
    return list(csv.DictReader(output.stdout.decode().splitlines()))


def marked_fibrillation(record: str) -> npt.NDArray[np.bool_]:
    """Of each sample. Flutter does not count."""
    marks, is_fibrillation = wfdb.rdann(record, "atr"), np.zeros(wfdb.rdheader(record).sig_len, dtype=bool)
    for sample, note in zip(marks.sample, marks.aux_note, strict=True):
        if note.startswith("("):
            is_fibrillation[sample:] = note.startswith("(AFIB")
    return is_fibrillation


def print_fibrillation(binary: str, mitdb: Path) -> None:
    records = sorted(str(header.with_suffix("")) for header in mitdb.glob("*.hea") if header.stem not in PACED)
    marked = np.concatenate([marked_fibrillation(record) for record in records])
    print(f"{len(records)} records, {marked.sum() / RATE / 60:.0f} of {marked.size / RATE / 60:.0f} minutes marked\n")
    print("| % of time | all sent | fibrillation sent | of that, called `A` | sensitivity | precision | specificity |")
    print(f"|{'---|' * 7}")
    for name, options in {"behind the gate": [], "`--no-gate`": ["--no-gate"]}.items():
        parts = []
        for record in records:
            labels = np.full(wfdb.rdheader(record).sig_len, "", dtype="U1")
            for row in rows_of(binary, "run", record, "--second-stage", *options):
                labels[round(RATE * float(row["start_s"])) : round(RATE * float(row["end_s"]))] = row["label"]
            parts.append(labels)
        sent, called = np.concatenate(parts) != "", np.concatenate(parts) == "A"
        shares = [sent, sent[marked], called[marked & sent], called[marked], marked[called], ~called[~marked]]
        print(f"| {name} | {' | '.join(f'{100 * share.mean():.1f}' for share in shares)} |")


def is_fast(binary: str, model: str, folder: Path) -> bool:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    rows = rows_of(binary, "diagnose", model, str(folder), "--set", "test")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    headers = [wfdb.rdheader(str(folder / row["record"])) for row in rows]
    spent = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    speed = float(sum(header.sig_len / header.fs for header in headers) / spent)
    print(f"diagnose {model}: {speed:.0f} x real time (at least {LEAST_SPEED})")
    return speed >= LEAST_SPEED


if __name__ == "__main__":
    data = Path(sys.argv[2])
    print_fibrillation(sys.argv[1], data / "mitdb")
    verdicts = [is_fast(sys.argv[1], "rhythm", data / "cinc2017"), is_fast(sys.argv[1], "twelve-lead", data / "ptbxl")]
    sys.exit(0 if all(verdicts) else 1)
