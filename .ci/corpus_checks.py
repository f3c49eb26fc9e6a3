#!/usr/bin/env python3
"""Checks of pbtool against a corpus of real messages and against protoc.

usage: corpus_checks.py TOOLS_DIR PBTOOL [--corpus DIR] [--mutants N] [CHECK...]

TOOLS_DIR holds `corpus.py`, which reads the corpus. protoc must be on PATH.
"""

import argparse
import importlib
import random
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

LEN, START_GROUP = 2, 3
GROUP, MESSAGE = 10, 11
# The share of messages whose true type must rank first.
LEAST_RANKED_FIRST = 0.9
FILES_IN_A_CALL = 2000

# Whether the check holds, and the figure that it measured.
Outcome = tuple[bool, str]


class Checks:
    def __init__(self, corpus: Any, root: Path, pbtool: str, mutants: int) -> None:
        self.corpus, self.pbtool, self.mutants = corpus, pbtool, mutants
        self.samples = corpus.samples(root)

    def run(self, *args: str, stdin: bytes = b"") -> subprocess.CompletedProcess[bytes]:
        return subprocess.run([self.pbtool, *args], input=stdin, capture_output=True, timeout=60)

    def message_fields(self, sample: Any) -> dict[str, dict[int, str]]:
        """For each message type, the types of its fields that are messages."""
        types: dict[str, dict[int, str]] = defaultdict(dict)

        def add(scope: str, raw: bytes, name_number: int, nested_number: int) -> None:
            parts = list(self.corpus.fields(raw))
            scope += "".join("." + value.decode() for number, _, value in parts if number == name_number)
            for number, _, value in parts:
                if number == nested_number:
                    add(scope, value, 1, 3)
                elif number == 2 and name_number == 1:
                    field = {number: value for number, _, value in self.corpus.fields(value)}
                    if field[5] in (GROUP, MESSAGE):
                        types[scope][field[3]] = field[6].decode()

        for _, _, file in self.corpus.fields(sample.descriptor_set()):
            add("", file, 2, 4)
        return types

    def sub_messages(self, types: dict[str, dict[int, str]], name: str, data: bytes) -> Iterator[bytes]:
        yield data
        for number, wire, value in self.corpus.fields(data):
            if wire in (LEN, START_GROUP) and number in types[name]:
                yield from self.sub_messages(types, types[name][number], value)

    def bare(self) -> Outcome:
        """Detection leaves every message and sub-message as it is."""
        messages = sorted({
            message for sample in self.samples
            for message in self.sub_messages(self.message_fields(sample), "." + sample.type, sample.path.read_bytes())
        })
        misread = 0
        with tempfile.TemporaryDirectory() as folder:
            for start in range(0, len(messages), FILES_IN_A_CALL):
                files = {f"{folder}/{n}": message for n, message in enumerate(messages[start:start + FILES_IN_A_CALL])}
                for path, message in files.items():
                    Path(path).write_bytes(message)
                if self.run("decode", "-f", "binary", *files).stdout != b"".join(files.values()):
                    wrong = [m for m in files.values() if self.run("decode", "-f", "binary", stdin=m).stdout != m]
                    print("".join(f"  misread: {message[:40].hex()}\n" for message in wrong), end="")
                    misread += max(len(wrong), 1)
        return misread == 0, f"{len(messages) - misread} of {len(messages)} distinct messages read as bare"

    def ranking(self) -> Outcome:
        """With no --type, the true type is chosen or listed first."""
        first = chosen = wrongly_chosen = 0
        for sample in self.samples:
            done = self.run("decode", "-f", "fields", "-I", str(sample.include), "-s", str(sample.proto), str(sample.path))
            named = re.search(r"^# type (\S+)|choose with --type: ([\w.]+)", (done.stdout[:300] + done.stderr).decode(errors="replace"), re.M)
            is_right = bool(named) and sample.type in named.groups()
            first += is_right
            chosen += is_right and done.returncode == 0
            wrongly_chosen += not is_right and done.returncode == 0
            if not is_right:
                print(f"  {sample.path.name}: {named and named.group()}, not {sample.type}")
        figure = f"true type first for {first} of {len(self.samples)}; chosen outright {chosen}; wrongly chosen {wrongly_chosen}"
        return first >= LEAST_RANKED_FIRST * len(self.samples), figure

    def infer(self) -> Outcome:
        """protoc compiles each inferred schema and finds no unknown field in its samples."""
        by_type: dict[tuple[str, str], list[Path]] = defaultdict(list)
        for sample in self.samples:
            by_type[sample.family, sample.type].append(sample.path)
        good = 0
        for (family, name), paths in by_type.items():
            with tempfile.TemporaryDirectory() as folder:
                self.run("infer", "-o", f"{folder}/m.proto", *map(str, paths))
                decode = ["protoc", f"-I{folder}", "--decode=Message", "m.proto"]
                results = [subprocess.run(decode, input=path.read_bytes(), capture_output=True) for path in paths]
            if all(done.returncode == 0 and not re.search(rb"^ *\d", done.stdout, re.M) for done in results):
                good += 1
            else:
                print(f"  {family} {name}: {results[0].stderr[:200]!r}")
        return good == len(by_type), f"{good} of {len(by_type)} inferred schemas fit all their samples"

    def mutated(self) -> Outcome:
        """On damaged messages, `-f protoc` accepts, rejects and prints what protoc does."""
        rng, agreed, accepted, stricter, total = random.Random(1), 0, 0, 0, 0
        for sample in self.samples:
            whole = sample.path.read_bytes()
            for index in range(self.mutants):
                data = mutate(rng, whole)
                flags, peer = [], ["protoc", "--decode_raw"]
                if index % 3:
                    flags, peer = sample.schema_flags(), sample.protoc(f"--decode={sample.type}")
                ours = self.run("decode", "--raw", "-f", "protoc", *flags, stdin=data)
                theirs = subprocess.run(peer, input=data, capture_output=True)
                total += 1
                accepted += theirs.returncode == 0
                if (ours.returncode, ours.stdout) == (theirs.returncode, theirs.stdout):
                    agreed += 1
                elif b"is above the largest" in ours.stderr:
                    # protoc drops a tag's bits past the 32nd; the conformance suite requires an error.
                    stricter += 1
                else:
                    print(f"  {sample.path.name}, mutant {index}: exit {ours.returncode} against {theirs.returncode}")
        figure = f"{agreed} of {total} agree ({accepted} accepted by protoc); {stricter} have a field number past 2^29-1"
        return agreed + stricter == total, figure


def mutate(rng: random.Random, data: bytes) -> bytes:
    mutant = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(mutant))
        match rng.randrange(8):
            case 0:
                del mutant[max(at, 1):]
            case 1:
                mutant[at:at] = rng.randbytes(rng.randrange(1, 4))
            case 2:
                mutant += data
            case 3:
                mutant[at] = rng.choice([0, 0x0B, 0x0C, 0x7F, 0x80, 0xFF])
            case _:
                mutant[at] ^= 1 << rng.randrange(8)
    return bytes(mutant)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tools", type=Path)
    parser.add_argument("pbtool")
    parser.add_argument("checks", nargs="*", default=["bare", "ranking", "infer", "mutated"])
    parser.add_argument("--corpus", type=Path)
    parser.add_argument("--mutants", type=int, default=15, help="for each message")
    args = parser.parse_intermixed_args()
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(args.tools))
    corpus = importlib.import_module("corpus")
    checks = Checks(corpus, args.corpus or corpus.DEFAULT, args.pbtool, args.mutants)

    failed = 0
    for name in args.checks:
        check: Callable[[], Outcome] = getattr(checks, name)
        holds, figure = check()
        print(f"{'ok' if holds else 'FAIL'} {name}: {figure}")
        failed += not holds
    print(f"{len(args.checks) - failed} passed, {failed} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
