"""Wave points beside NeuroKit2's, and R peaks by kind of beat, as the tables of docs/waves.md: `make bench`."""

import sys
import warnings
from pathlib import Path

import neurokit2
import numpy as np
import wfdb
from second_stage import DS2, STEPS_A_SECOND, marked_rhythms, rows_of

# The samples of each wave's onset, peak and offset.
Points = dict[tuple[str, str], list[int]]

LUDB_RATE = 500
TOLERANCE_SECONDS = 0.15
POINTS = [(wave, point) for wave in ("P", "QRS", "T") for point in ("onset", "peak", "offset")]
KINDS = {"normal": "N", "PVC": "V", "bundle branch block": "LR"}


def ours(binary: str, record: str, model: str) -> Points:
    rows = rows_of(binary, "waves", record, "--lead", "ii", "--waves", model)
    return {key: [int(row["sample"]) for row in rows if (row["wave"], row["point"]) == key] for key in POINTS}


def wavelets(record: str) -> Points:
    signal = neurokit2.ecg_clean(wfdb.rdrecord(record, channel_names=["ii"]).p_signal[:, 0], LUDB_RATE)
    peaks = neurokit2.ecg_peaks(signal, LUDB_RATE)[1]
    found = peaks | neurokit2.ecg_delineate(signal, peaks, LUDB_RATE, method="dwt")[1]
    names = {key: f"ECG_{key[0].replace('QRS', 'R')}_{key[1].title()}s" for key in POINTS}
    return {key: [int(sample) for sample in found[name] if np.isfinite(sample)] for key, name in names.items()}


def marked(record: str) -> Points:
    annotations = wfdb.rdann(record, "ii")
    symbols, samples = ["", *annotations.symbol, ""], [0, *annotations.sample.tolist(), 0]
    points: Points = {key: [] for key in POINTS}
    for n, symbol in enumerate(symbols):
        if wave := {"p": "P", "N": "QRS", "t": "T"}.get(symbol):
            for point, place, expected in (("onset", n - 1, "("), ("peak", n, symbol), ("offset", n + 1, ")")):
                if symbols[place] == expected:
                    points[wave, point].append(samples[place])
    return points


def matches(marks: list[int], found: list[int], rate: int) -> list[tuple[int, int]]:
    """Pairs of a mark and a found sample, one to one, nearest first."""
    ordered, reach = np.sort(found), TOLERANCE_SECONDS * rate
    near = [
        (mark, int(sample))
        for mark in marks
        for sample in ordered[np.searchsorted(ordered, mark - reach) : np.searchsorted(ordered, mark + reach, "right")]
    ]
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for mark, sample in sorted(near, key=lambda pair: abs(pair[0] - pair[1])):
        if mark not in pairs and sample not in taken:
            pairs[mark] = sample
            taken.add(sample)
    return list(pairs.items())


def summary(key: tuple[str, str], references: list[Points], results: list[Points]) -> str:
    errors: list[float] = []
    false_points = 0
    for marks, found in zip(references, results, strict=True):
        pairs = matches(marks[key], found[key], LUDB_RATE)
        errors += [1e3 * (sample - mark) / LUDB_RATE for mark, sample in pairs]
        complexes = [sample for (wave, _), samples in marks.items() if wave == "QRS" for sample in samples]
        unmatched = set(found[key]) - {sample for _, sample in pairs}
        false_points += sum(min(complexes) <= sample <= max(complexes) for sample in unmatched)
    if not errors:
        return "- | -"
    sensitivity = len(errors) / sum(len(marks[key]) for marks in references)
    precision = len(errors) / (len(errors) + false_points)
    return f"{sensitivity:.3f}, {precision:.3f} | {np.mean(errors):.1f} ± {np.std(errors):.1f}"


def print_points(binary: str, ludb: Path) -> None:
    records = [str(header.with_suffix("")) for header in sorted(ludb.glob("*[12].hea"))]
    references = [marked(record) for record in records]
    contenders = {f"`{model}`": [ours(binary, record, model) for record in records] for model in ("default", "paper")}
    contenders["NeuroKit2"] = [wavelets(record) for record in records]
    print(f"| | {' | error | '.join(contenders)} | error |\n|{'---|' * 7}")
    for key in POINTS:
        print(f"| {' '.join(key)} | {' | '.join(summary(key, references, found) for found in contenders.values())} |")


def print_detection(binary: str, mitdb: Path) -> None:
    print(f"\n| found, % | {' | '.join(KINDS)} |\n|{'---|' * 4}")
    for options in ("renn", "rough", "rough --waves paper"):
        beats: list[tuple[str, bool]] = []
        for record in (str(mitdb / str(number)) for number in DS2):
            found = [int(row["sample"]) for row in rows_of(binary, "run", record, "--detector", *options.split())]
            annotations = wfdb.rdann(record, "atr")
            marks = dict(zip(annotations.sample.tolist(), annotations.symbol, strict=True))
            marks = {sample: symbol for sample, symbol in marks.items() if symbol in "NLRBejAaJSnVErF/fQ?"}
            matched = dict(matches(list(marks), found, 360))
            beats += [(symbol, sample in matched) for sample, symbol in marks.items()]
        rates = (np.mean([is_found for symbol, is_found in beats if symbol in kind]) for kind in KINDS.values())
        print(f"| `{options}` | {' | '.join(f'{100 * rate:.2f}' for rate in rates)} |")


def print_other_databases(binary: str, data: Path) -> None:
    records = [header.with_suffix("") for header in sorted((data / "mitdb").glob("*.hea"))]
    rhythms = {record: marked_rhythms([record]) for record in records}
    print(f"\n| | P peaks found, `qtdb` | T peaks | P waves claimed, in fibrillation | in sinus rhythm |\n|{'---|' * 5}")
    for model in ("default", "ludb"):
        scores = rows_of(binary, "waves", str(data / "qtdb"), "--labels", "q1c", "--waves", model)
        shares = [float(row["sensitivity"]) for row in scores if row["point"] in ("P peak", "T peak")]
        beats = [
            (names[min(int(float(row["time_s"]) * STEPS_A_SECOND), names.size - 1)], row["p_wave"] == "present")
            for record, names in rhythms.items()
            for row in rows_of(binary, "waves", str(record), "--waves", model)
            if (row["wave"], row["point"]) == ("QRS", "peak")
        ]
        shares += [float(np.mean([has_p for name, has_p in beats if name == rhythm])) for rhythm in ("AFIB", "N")]
        print(f"| `{model}` | {' | '.join(f'{share:.3f}' for share in shares)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_points(sys.argv[1], Path(sys.argv[2]) / "ludb")
    print_other_databases(sys.argv[1], Path(sys.argv[2]))
    print_detection(sys.argv[1], Path(sys.argv[2]) / "mitdb")
