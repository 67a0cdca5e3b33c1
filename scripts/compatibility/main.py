"""`make compatibility`: holds today's code to what each release gave. See docs/compatibility.md."""

import argparse
import json
import os
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import faults
import signals
import sources
from compare import breaks
from observe import Facts, Refused, Subject
from sources import HERE


def lines_of(name: str) -> list[str]:
    return [line for line in (HERE / name).read_text().splitlines() if line.strip() and not line.startswith("#")]


def expand(line: str) -> list[str]:
    choice = re.search(r"\{(.*?)\}", line)
    if choice is None:
        return [line]
    return [case for word in choice[1].split(",") for case in expand(line.replace(choice[0], word, 1))]


def write_inputs(tree: Path, scratch: Path) -> Path:
    inputs = scratch / "inputs"
    signals.write_all(inputs)
    (inputs / "release").symlink_to(tree)
    return inputs


def record(commit: str, names: dict[str, str], programs: list[Path] | None, scratch: Path) -> None:
    tree = sources.release_tree(commit)
    # A target folder of its own, so that nothing of today's can be taken for the release's.
    binary, probe = programs or sources.build(tree, tree.parent / "target")
    subject = Subject(binary.resolve(), probe.resolve(), write_inputs(tree, scratch), {})
    stored = "default" if (tree / "crates/golden/models/default.json").exists() else names["default"]
    cases = [f"flags {command}".strip() for command in subject.commands()]
    cases += [case.replace("DEFAULT", stored) for line in lines_of("cases.txt") for case in expand(line)]
    rows = []
    for case in cases:
        try:
            rows.append(f"{json.dumps(case)}: {json.dumps(subject.observe(case))}")
        except Refused as refusal:
            print(f"left out, as {commit} refuses it: {case}: {refusal}", file=sys.stderr)
    (HERE / f"recorded/{commit}.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")
    print(f"{commit}: recorded {len(rows)} of {len(cases)} cases")


def check(commit: str, names: dict[str, str], programs: list[Path] | None, scratch: Path) -> list[str]:
    tree, path = sources.release_tree(commit), HERE / f"recorded/{commit}.json"
    if not path.exists():
        raise Refused(f"{path} is missing; run `make record-release RELEASE={commit}`")
    recorded: dict[str, Facts] = json.loads(path.read_text())
    binary, probe = programs or sources.build(sources.CHECKOUT, sources.TARGET)
    subject = Subject(binary.resolve(), probe.resolve(), write_inputs(tree, scratch), names)

    print(f"{commit}: compiling its src against today's crates, and running {len(recorded)} cases", flush=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        compiling = pool.submit(sources.compile_errors, tree)
        verdicts = pool.map(partial(breaks, subject), recorded, recorded.values())
        found = [f"{case}: {words}" for case, verdict in zip(recorded, verdicts, strict=True) for words in verdict]
    if errors := compiling.result():
        found.append(f"its src no longer compiles: {errors}")
    if found:
        return found

    found = faults.misjudged(subject, recorded, scratch)
    if "NoSuchItem" not in (sources.compile_errors(tree, "pub use pulsegate_golden::NoSuchItem;\n") or ""):
        found.append("source that uses a missing item passes")
    if not found:
        facts = sum(map(len, recorded.values()))
        print(f"{commit}: all {facts} facts hold, and the checks judge {len(faults.EDITS) + 1} planted changes rightly")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", metavar="COMMIT", help="record this release again, in place of checking")
    parser.add_argument("--programs", nargs=2, type=Path, metavar=("BINARY", "PROBE"), help="use these, ready built")
    arguments = parser.parse_args()
    releases = {
        commit: {"default": default, "frugal": frugal, "waves": waves}
        for commit, default, frugal, waves in map(str.split, lines_of("releases.txt"))
    }
    if arguments.record is not None and arguments.record not in releases:
        parser.error(f"'{arguments.record}' is not in {HERE / 'releases.txt'}")
    # With it, `power` would find a cell library on some machines and not on others.
    os.environ.pop("PULSEGATE_DATA", None)
    # A backtrace would bury the probe's error.
    os.environ["RUST_BACKTRACE"] = "0"
    status = 0
    for commit, names in releases.items():
        with tempfile.TemporaryDirectory() as scratch:
            if arguments.record == commit:
                record(commit, names, arguments.programs, Path(scratch))
            elif arguments.record is None:
                for words in check(commit, names, arguments.programs, Path(scratch)):
                    print(f"FAILED: {commit}: {words}")
                    status = 1
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except Refused as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
