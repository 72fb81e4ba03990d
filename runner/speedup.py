"""Time one campaign serially and on a local cluster. Other arguments go to the campaign."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from runner import _command
from runner._store import Record, read_records

__all__ = ["main"]

_CAMPAIGN_COMMAND = (sys.executable, "-m", "evsp", "campaign")


def main(argv: Sequence[str] | None = None, *, program: str = "python -m runner.speedup") -> int:
    parser = argparse.ArgumentParser(prog=program, description=__doc__, allow_abbrev=False)
    parser.add_argument("campaign", help="a TOML file")
    parser.add_argument("--workers", type=_command.positive_count, default=2, metavar="N")
    parser.add_argument("--repeats", type=_command.positive_count, default=1, metavar="N")
    args, others = parser.parse_known_args(argv)
    for flag in ("--cluster", "--out", "--dry-run"):
        if any(other.partition("=")[0] == flag for other in others):
            parser.error(f"{flag} does not apply here")
    args.others = others
    return _command.exit_status(_compare, args)


def _compare(args: argparse.Namespace) -> int:
    modes = {"serial": [], f"{args.workers} workers": ["--cluster", f"--workers={args.workers}"]}
    walls = dict.fromkeys(modes, 0.0)
    runs: dict[str, list[Record]] = {mode: [] for mode in modes}
    for mode, flags in [*modes.items()] * args.repeats:  # in turns, as a machine's speed drifts
        with tempfile.TemporaryDirectory() as folder:
            command = [*_CAMPAIGN_COMMAND, args.campaign, *args.others, *flags]
            start = time.perf_counter()
            if status := subprocess.call([*command, "--out", folder], stdout=subprocess.DEVNULL):
                return status
            walls[mode] += time.perf_counter() - start
            runs[mode] += read_records(Path(folder))
    serial, parallel = runs.values()
    print("| mode | runs | solving (s) | whole command (s) | speed-up |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for mode, records in runs.items():
        solving, wall = sum(record["seconds"] for record in records), walls[mode]
        ratio = walls["serial"] / wall
        print(f"| {mode} | {len(records)} | {solving:.1f} | {wall:.1f} | {ratio:.2f} |")
    same = sum(
        all(one[key] == other[key] for key in ("status", "cost", "lower_bound"))
        for one, other in zip(serial, parallel, strict=True)
    )
    print(f"\n{same} of {len(serial)} runs gave the same status, cost and bound in both.")
    if any(record["stop_reason"] != "finished" for record in serial + parallel):
        _command.tell("warning: some runs met their time limit, so the work was not the same")
    return 0


if __name__ == "__main__":
    sys.exit(main())
