"""KEEN on other devices' records, and the second stage's speed and memory, as in docs/rhythm.md: `make bench`.

Usage: second_stage.py PULSEGATE DATA [RHYTHM-MODEL]
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import numpy.typing as npt
import wfdb

Names = npt.NDArray[np.str_]

STEPS_A_SECOND = 50
DS2 = [100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210, 212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234]
# The shipped model learnt from the other records of vfdb.
UNSEEN_VFDB = ("420", "422", "428", "609", "614")
FIBRILLATION = ["VF", "VFIB", "VFL"]
GATES = {"behind the gate": [], "`--no-gate`": ["--no-gate"]}
LEAST_SPEED = 100
MOST_MEGABYTES = 100


def rows_of(binary: str, *arguments: str) -> list[dict[str, str]]:
    output = subprocess.run([binary, *arguments, "--format", "csv"], check=True, capture_output=True, text=True)
    return list(csv.DictReader(output.stdout.splitlines()))


def blank(record: Path) -> Names:
    header = wfdb.rdheader(str(record))
    return np.full(round(header.sig_len / header.fs * STEPS_A_SECOND), "", dtype="U5")


def marked_rhythms(records: Iterable[Path]) -> Names:
    """The name of the rhythm at each step."""
    parts = []
    for record in records:
        marks, names = wfdb.rdann(str(record), "atr"), blank(record)
        for sample, note in zip(marks.sample, marks.aux_note, strict=True):
            if note.startswith("("):
                names[int(sample / marks.fs * STEPS_A_SECOND) :] = note[1:].strip("\0")
        parts.append(names)
    return np.concatenate(parts)


def called(binary: str, model: str, records: Iterable[Path], options: list[str]) -> Names:
    """KEEN's class at each step, or nothing where it was not sent."""
    parts = []
    for record in records:
        labels = blank(record)
        for row in rows_of(binary, "run", str(record), f"--second-stage={model}", *options):
            start, end = (round(STEPS_A_SECOND * float(row[column])) for column in ("start_s", "end_s"))
            labels[start:end] = row["label"]
        parts.append(labels)
    return np.concatenate(parts)


def print_row(names: list[str], shares: list[npt.NDArray[np.bool_]]) -> None:
    print(f"| {' | '.join([*names, *(f'{100 * share.mean():.1f}' for share in shares)])} |", flush=True)


def print_fibrillation(binary: str, model: str, mitdb: Path) -> None:
    records = [mitdb / str(number) for number in DS2]
    marked = marked_rhythms(records) == "AFIB"
    print(f"DS2: {marked.sum() / STEPS_A_SECOND / 60:.0f} of {marked.size / STEPS_A_SECOND / 60:.0f} minutes marked\n")
    print(f"| % of time | all sent | fibrillation sent | sensitivity | precision | specificity |\n|{'---|' * 6}")
    for name, options in GATES.items():
        labels = called(binary, model, records, options)
        sent, is_a = labels != "", labels == "A"
        print_row([name], [sent, sent[marked], is_a[marked], marked[is_a], ~is_a[~marked]])


def print_field(binary: str, model: str, data: Path) -> None:
    def records(folder: str) -> list[Path]:
        return [header.with_suffix("") for header in sorted((data / folder).glob("*.hea"))]

    unseen = [record for record in records("vfdb") if record.name in UNSEEN_VFDB]
    sets: dict[str, tuple[list[Path], list[str]]] = {
        "`motion`, running": ([one for one in records("motion") if one.name.endswith("run")], []),
        "`motion`, all else": ([one for one in records("motion") if not one.name.endswith("run")], []),
        "`nsrdb`": (records("nsrdb"), []),
        "`vfdb`, fibrillation and flutter": (unseen, FIBRILLATION),
        "`vfdb`, tachycardia": (unseen, ["VT"]),
        "`vfdb`, fibrillation and flutter, trained on": ([one for one in records("vfdb") if one not in unseen], FIBRILLATION),
    }
    print(f"\n| % of time | | minutes | not sent | `N` | `A` | `O` | `~` |\n|{'---|' * 8}")
    for name, (members, rhythms) in sets.items():
        for gate, options in GATES.items():
            labels = called(binary, model, members, options)
            labels = labels[np.isin(marked_rhythms(members), rhythms)] if rhythms else labels
            minutes = f"{labels.size / STEPS_A_SECOND / 60:.0f}"
            print_row([name, gate, minutes], [labels == label for label in ("", "N", "A", "O", "~")])


def cost_of(binary: str, *arguments: str) -> tuple[float, float]:
    """The processor's seconds and the most megabytes of one run on one core."""
    one_core, kilobytes = os.environ | {"RAYON_NUM_THREADS": "1"}, 0
    with subprocess.Popen([binary, *arguments], stdout=subprocess.DEVNULL, env=one_core) as child:
        # The peak that the system reports would include this program's own, so the child is watched.
        while (ended := os.wait4(child.pid, os.WNOHANG))[0] == 0:
            size = subprocess.run(["ps", "-o", "rss=", "-p", str(child.pid)], check=False, capture_output=True).stdout
            kilobytes = max(kilobytes, int(size or 0))
            time.sleep(0.1)
    _, status, usage = ended
    if status != 0:
        raise subprocess.CalledProcessError(status, child.args)
    return usage.ru_utime + usage.ru_stime, kilobytes * 1024 / 1e6


def is_fast_and_small(binary: str, model: str, record: Path) -> bool:
    """On a record that is repeated for one hour, and for eight."""
    source = wfdb.rdrecord(str(record), physical=False)
    with tempfile.TemporaryDirectory() as folder:
        with (Path(folder) / "long.dat").open("wb") as samples:
            for _ in range(int(8 * 3600 * source.fs / source.sig_len) + 1):
                samples.write(source.d_signal.astype("<i2").tobytes())
        leads = zip(source.adc_gain, source.sig_name, strict=True)
        lines = [f"long {source.n_sig} {source.fs}", *(f"long.dat 16 {gain}/mV 16 0 0 0 0 {name}" for gain, name in leads)]
        (Path(folder) / "long.hea").write_text("\n".join(lines) + "\n")
        (_, short), (seconds, long) = (cost_of(binary, "diagnose", model, f"{folder}/long", "--to", str(hours * 3600)) for hours in (1, 8))
    speed = 8 * 3600 / seconds
    print(f"diagnose {model}: {speed:.0f} x real time (at least {LEAST_SPEED});", end=" ")
    print(f"{short:.0f} MB for an hour, {long:.0f} MB for eight (under {MOST_MEGABYTES})")
    return speed >= LEAST_SPEED and long < MOST_MEGABYTES


if __name__ == "__main__":
    pulsegate, data = sys.argv[1], Path(sys.argv[2])
    rhythm_model = sys.argv[3] if len(sys.argv) > 3 else "default"
    records = {"rhythm": data / "cinc2017/A00001", "twelve-lead": data / "cpsc2018/A0002"}
    verdicts = [is_fast_and_small(pulsegate, model, record) for model, record in records.items()]
    print_fibrillation(pulsegate, rhythm_model, data / "mitdb")
    print_field(pulsegate, rhythm_model, data)
    sys.exit(0 if all(verdicts) else 1)
