"""Runs one case of cases.txt, and turns what it gave into named facts."""

import csv
import hashlib
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Facts = dict[str, Any]


class Refused(Exception):
    """A program did not do what it was asked."""


def output_of(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        said = (done.stderr + done.stdout).strip()[-2000:]
        raise Refused(f"{Path(command[0]).name} exits with {done.returncode}: {said}")
    return done.stdout


@dataclass(frozen=True)
class Subject:
    """One build of pulsegate, with the files that the cases name."""

    binary: Path
    probe: Path
    inputs: Path
    # What this build calls the models that the release called `default` and `frugal`, and as `waves` its default wave model.
    lasting_names: dict[str, str]

    def commands(self) -> list[str]:
        """Every command, nested ones too, from the completions, whose layout does not follow the help's."""
        script = output_of([str(self.binary), "completions", "bash"], self.inputs)
        found = re.findall(r"^\s+pulsegate((?:__\w+)?),([\w-]+)\)$", script, re.MULTILINE)
        commands = [[*parent.split("__subcmd__")[1:], name] for parent, name in found]
        return ["", *sorted(" ".join(words) for words in commands if "help" not in words)]

    def arguments(self, words: list[str]) -> list[str]:
        """The probe keeps its names, as those of `Model::built_in` never move."""
        lasting = {"--model": self.lasting_names, "--waves": {"default": self.lasting_names.get("waves", "default")}}
        return [lasting.get(words[n - 1], {}).get(word, word) for n, word in enumerate(words)]

    def observe(self, case: str) -> Facts:
        kind, *words = case.split()
        command = [str(self.probe if kind == "probe" else self.binary), *self.arguments(words)]
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            for entry in self.inputs.iterdir():
                (folder / entry.name).symlink_to(entry)
            if kind == "accepts":
                return lacks_only_tools(command, folder)
            try:
                printed = output_of([*command, "-h"] if kind == "flags" else command, folder)
            except Refused:
                # Given rules that its own model cannot take, the release's `default` stood for an earlier model.
                if "--rules" not in words:
                    raise
                printed = output_of([str(self.binary), *words], folder)
            match kind:
                case "flags":
                    return flags(printed)
                case "ports":
                    return ports(folder / "out")
                case "header":
                    return header(folder / "out")
                case "heading":
                    return {"columns": printed.splitlines()[0].split()}
                case "bits" | "probe" | "near" | "names":
                    return results(printed, kind)
        raise ValueError(f"cases.txt: there is no kind '{kind}'")


def lacks_only_tools(command: list[str], folder: Path) -> Facts:
    bare = {**os.environ, "PATH": "", "XDG_DATA_HOME": str(folder)}
    done = subprocess.run(command, cwd=folder, env=bare, capture_output=True, text=True, check=False)
    if "is not installed" not in done.stderr:
        raise Refused(done.stderr.strip())
    return {"accepted": True}


def flags(help_text: str) -> Facts:
    facts: Facts = {}
    operands = 0
    for entry in re.finditer(r"^ {2,6}(?:(-\w), )?(--[\w-]+|[<\[][A-Z_]+[>\]])(\S*(?: \[?<\S+)?)(.*(?:\n {8,}.*)*)",
                             help_text, re.MULTILINE):
        short, name, value, description = entry.groups()
        if name.startswith("--"):
            facts[f"flag {name}"] = "may take a value" if "[" in value else "takes a value" if value else "alone"
        else:
            operands += 1
            name = f"operand {operands}"
            facts[name] = True
            if "..." in value:
                facts[f"several of {name}"] = True
        if short:
            facts[f"flag {short}"] = name
        for listed in re.findall(r"\[possible\s+values:\s+([^]]+)\]", description):
            facts |= {f"value {choice.strip()} of {name}": True for choice in listed.split(",")}
    usage = re.findall(r"^Usage: (.*)", help_text, re.MULTILINE)[0]
    needed = re.findall(r"(--[\w-]+)(?: <\w+>)?|(<\w+>)", usage)
    facts["required"] = [flag for flag, _ in needed if flag]
    facts["required"] += [f"operand {n + 1}" for n in range(sum(bool(operand) for _, operand in needed))]
    return facts


def ports(export: Path) -> Facts:
    sources = " ".join((export / "files.f").read_text().split())
    design = output_of(["yosys", "-q", "-p", f"read_verilog -sv -lib {sources}; write_json"], export)
    top = json.loads(design)["modules"]["pulsegate_top"]
    facts: Facts = {f"port {name}": f"{port['direction']} of {len(port['bits'])}" for name, port in top["ports"].items()}
    facts |= {f"parameter {name}": True for name in top.get("parameter_default_values", {})}
    # An input that is left open has no value, so every one must be connected.
    facts["required"] = [f"input {name}" for name, port in top["ports"].items() if port["direction"] != "output"]
    return facts


def header(export: Path) -> Facts:
    """GCC's -aux-info gives each prototype in one form, without its parameters' names."""
    output_of(["gcc", "-std=c99", "-fsyntax-only", "-aux-info", "prototypes", "-x", "c", "pulsegate.h"], export)
    sources = sorted(path.name for path in export.glob("*.c"))
    output_of(["gcc", "-std=c99", "-r", "-nostdlib", *sources, "-o", "all.o"], export)
    defined = re.findall(r"^(\w+) T", output_of(["nm", "-P", "all.o"], export), re.MULTILINE)
    prototypes = re.findall(r"extern (.*?(\w+) \(.*\));", (export / "prototypes").read_text())
    facts: Facts = {f"function {name}": prototype for prototype, name in prototypes if name in defined}
    plain = output_of(["gcc", "-std=c99", "-E", "-P", "pulsegate.h"], export)
    for fields in re.findall(r"\{([^{}]*)\} pulsegate_event_t;", plain):
        facts |= {f"event field {name}": kind for kind, name in re.findall(r"(\w+) (\w+);", fields)}
    return facts


def leaves(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    """The items of a list share one path."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, f"{path}[]")
    else:
        yield path, value


def results(printed: str, kind: str) -> Facts:
    facts: Facts = {}
    series: dict[str, list[Any]] = {}
    if printed.startswith(("{", "[")):
        for path, value in leaves(json.loads(printed), "key "):
            series.setdefault(path, []).append(value)
    else:
        names, *rows = csv.reader(printed.splitlines())
        series = {f"column {name}": [row[n] for row in rows] for n, name in enumerate(names)}
        facts["columns"] = names
    for name, values in series.items():
        if kind == "names":
            # The keys of a chain's `scales` are whichever features were mined.
            facts[re.sub(r"/scales/\w+$", "/scales", name)] = True
        elif kind == "near":
            facts[name] = values
        else:
            facts[name] = f"{len(values)} values, {hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]}"
    return facts
