"""How often the twelve-lead model says that no class fits, as in docs/twelve-lead.md: `make bench`.

Usage: twelve_lead.py PULSEGATE DATA
"""

import ast
import csv
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from second_stage import rows_of

CLASSES = ["NORM", "AFIB", "1AVB", "CLBBB", "CRBBB", "PAC", "PVC", "STD_", "STE_"]
# Each group is left out of one training.
LEFT_OUT = [["AFIB", "CLBBB", "PVC"], ["1AVB", "CRBBB", "PAC", "STD_"]]
SPLITS = {"9": "validation", "10": "test"}
LUDB_SIGNS = {"paced": "pacing|P-synchrony", "an infarct or its scar": r"\bSTEMI|Scar formation"}


def print_row(name: str, rows: list[dict[str, str]]) -> None:
    normal = [row for row in rows if row["label"] == "NORM"]
    unfit, unfit_normal = (sum(row["no_class_fits"] == "true" for row in some) for some in (rows, normal))
    print(f"| {name} | {len(rows)} | {unfit} | {len(normal)} | {len(normal) - unfit_normal} |", flush=True)


def ptbxl_records(folder: Path) -> list[tuple[str, list[str], str]]:
    """Each one's name, classes and split."""
    records = []
    with (folder / "ptbxl_database.csv").open() as table:
        for row in csv.DictReader(table):
            stated = [name for name in CLASSES if name in ast.literal_eval(row["scp_codes"])]
            classes = [name for name in stated if name != "NORM"] or stated
            records.append((row["filename_lr"], classes, SPLITS.get(row["strat_fold"], "train")))
    return [record for record in records if record[1]]


def leave_out(binary: str, ptbxl: Path, classes: list[str], scratch: Path) -> None:
    """Neither the network nor the rules know these classes."""
    records, names = ptbxl_records(ptbxl), "|".join(classes)
    with (scratch / "labels.csv").open("w") as table:
        kept = [(name, labels[0], split) for name, labels, split in records if not set(labels) & set(classes)]
        csv.writer(table).writerows([("record", "label", "split"), *kept])
    rules = subprocess.run([binary, "knowledge"], check=True, capture_output=True, text=True).stdout
    barred = "".join(f"if true then not {name} weight 63 fixed\n" for name in classes)
    (scratch / "rules.txt").write_text(re.sub(rf"(?m)^if .* then (not )?({names}) .*$", "", rules) + barred)
    files = ["--labels", str(scratch / "labels.csv"), "--rules", str(scratch / "rules.txt"), "--out", str(scratch / "model.json")]
    subprocess.run([binary, "train", "twelve-lead", str(ptbxl), "--rounds", "25", *files], check=True, capture_output=True)
    for left in classes:
        paths = [str(ptbxl / name) for name, labels, split in records if labels == [left] and split != "train"]
        print_row(f"`{left}`, left out", rows_of(binary, "diagnose", "twelve-lead", *paths, "--model", str(scratch / "model.json")))


def main(binary: str, data: Path) -> None:
    def diagnosed(paths: list[Path]) -> list[dict[str, str]]:
        return rows_of(binary, "diagnose", "twelve-lead", *map(str, paths))

    print(f"| | records | no class fits | labelled `NORM` | of those, without the warning |\n|{'---|' * 5}")
    tested = [(data / "ptbxl" / name, labels) for name, labels, split in ptbxl_records(data / "ptbxl") if split == "test"]
    print_row("PTB-XL's normal records", diagnosed([path for path, labels in tested if labels == ["NORM"]]))
    print_row("its other eight classes", diagnosed([path for path, labels in tested if labels != ["NORM"]]))
    headers = {header: header.read_text() for header in sorted((data / "ludb").glob("*.hea"))}
    for name, signs in LUDB_SIGNS.items():
        print_row(f"LUDB, {name}", diagnosed([header for header, text in headers.items() if re.search(signs, text)]))
    for classes in LEFT_OUT:
        with tempfile.TemporaryDirectory() as scratch:
            leave_out(binary, data / "ptbxl", classes, Path(scratch))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
