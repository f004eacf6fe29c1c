"""Timing of whole commands, and Markdown tables."""

from __future__ import annotations

import argparse
import json
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Measured:
    seconds: float
    megabytes: float
    output: str

    @property
    def zones(self) -> int:
        return max(query["zones"] for query in json.loads(self.output)["queries"])


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    result.add_argument("--bin", type=Path, help="folder of ttsb and ttsb-check (default: build a release)")
    result.add_argument("--runs", type=int, default=5, help="report the median of up to this many runs")
    result.add_argument("--repeat-seconds", type=float, default=8, help="stop repeating a command after this time")
    result.add_argument("--seconds", type=float, default=300, help="give up on a command after this time")
    result.add_argument("--z3-seconds", type=float, default=300, help="the same for checks with z3; 0 skips them")
    return result


class Bench:
    """Runs commands. A measurement is None if the command ran out of time; any failure ends the benchmark."""

    def __init__(self, options: argparse.Namespace, exit_codes: Sequence[int] = (0,)) -> None:
        if options.bin is None:
            subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
        self.bin: Path = (options.bin or ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release").resolve()
        self.options = options
        self.exit_codes = exit_codes
        self._scratch = tempfile.TemporaryDirectory()
        self.scratch = Path(self._scratch.name)
        self.certificate = self.scratch / "cert.cbor"

    def prove(self, folder: Path, arguments: Sequence[str], emit: bool = False) -> Measured | None:
        if emit:
            self.certificate.unlink(missing_ok=True)
            arguments = [*arguments, "--emit", str(self.certificate)]
        return self.run(folder, [str(self.bin / "ttsb"), "prove", *arguments, "--json"], self.options.seconds)

    def prove_in_turn(self, folder: Path, variants: Sequence[Sequence[str]]) -> list[float | None]:
        """The median time of each list of arguments. They take turns, so that a slow spell affects all alike."""
        commands = [[str(self.bin / "ttsb"), "prove", *arguments, "--json"] for arguments in variants]
        times: list[list[float]] = [[] for _ in commands]
        for _ in range(self.options.runs):
            for command, own in zip(commands, times):
                if (run := self._once(folder, command, self.options.seconds)) is None:
                    return [None for _ in commands]
                own.append(run.seconds)
        return [statistics.median(own) for own in times]

    def check(self, solver: str, *arguments: str, z3: str | None = None) -> Measured | None:
        """Checks the certificate that was emitted last. `z3` is a program to use in place of the build's own z3."""
        seconds = self.options.z3_seconds if solver == "z3" else self.options.seconds
        command = [str(self.bin / "ttsb-check"), str(self.certificate), "--solver", solver, *arguments]
        command = ["env", f"TTSB_Z3={z3}", *command] if z3 else command
        return self.run(self.scratch, command, seconds) if seconds and self.certificate.exists() else None

    def run(self, folder: Path, command: Sequence[str], seconds: float) -> Measured | None:
        print("+", Path(command[0]).name, *command[1:], file=sys.stderr, flush=True)
        runs = []
        for _ in range(self.options.runs):
            if (run := self._once(folder, command, seconds)) is None:
                return None
            runs.append(run)
            if sum(run.seconds for run in runs) > self.options.repeat_seconds:
                break
        median = statistics.median
        return Measured(median(r.seconds for r in runs), median(r.megabytes for r in runs), runs[0].output)

    def _once(self, folder: Path, command: Sequence[str], seconds: float) -> Measured | None:
        # On Linux a child's peak memory starts at its parent's, so GNU time stands in between.
        peak, gnu_time = self.scratch / "peak", shutil.which("time") if sys.platform == "linux" else None
        wrapper = [gnu_time, "-f", "%M", "-o", str(peak)] if gnu_time else []
        with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
            start = time.perf_counter()
            child = subprocess.Popen([*wrapper, *command], cwd=folder, stdout=output, stderr=errors, start_new_session=True)
            alarm = threading.Timer(seconds, os.killpg, [child.pid, signal.SIGKILL])
            alarm.start()
            try:
                _, status, usage = os.wait4(child.pid, 0)
            except KeyboardInterrupt:
                os.killpg(child.pid, signal.SIGKILL)
                raise
            finally:
                alarm.cancel()
            elapsed = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
            if elapsed >= seconds:
                return None
            output.seek(0)
            errors.seek(0)
            if child.returncode not in (self.exit_codes if command[1] == "prove" else (0,)):
                sys.exit(f"{command[0]} exits with {child.returncode}:\n{output.read()}{errors.read()}")
            kilobytes = int(peak.read_text().split()[-1]) if gnu_time else usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
            return Measured(elapsed, kilobytes / 1024, output.read())


def seconds(measured: Measured | None) -> float | None:
    return measured.seconds if measured else None


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return "–" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def table(title: str, heads: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"### {title}\n\n| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |")
    print(flush=True)
