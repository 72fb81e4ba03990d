"""The runs of a campaign: what identifies one, what a worker gets, and what is recorded."""

import hashlib
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import evsp
from runner._bundle import Bundle, pack

if TYPE_CHECKING:
    from runner._campaign import Campaign


@dataclass(frozen=True)
class Run:
    instance: str
    config: str
    seed: int
    path: Path
    digest: str
    options: dict[str, Any]
    deadline: float | None
    memory_gb: float | None

    @property
    def name(self) -> str:
        """A folder name that changes with the instance's content and with the options."""
        identity = [self.instance, self.config, self.seed, self.digest, self.options]
        key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]
        words = (
            re.sub(r"[^A-Za-z0-9_]+", "-", text)[:48].strip("-")
            for text in (self.instance, self.config)
        )
        return "-".join([*words, str(self.seed), key])

    def __str__(self) -> str:
        return f"{self.instance}  {self.config}  seed {self.seed}"

    def job(self) -> dict[str, Any]:
        job = solving_job(_packed(self.path, self.digest), {**self.options, "seed": self.seed})
        return job | {"deadline": self.deadline, "memory_gb": self.memory_gb}

    def record(self, outcome: dict[str, Any]) -> dict[str, Any]:
        return {
            "instance": self.instance,
            "config": self.config,
            "seed": self.seed,
            "instance_file": str(self.path),
            "instance_digest": self.digest,
            "options": {**self.options, "seed": self.seed},
            "deadline": self.deadline,
            **outcome,
        }


# Called with each run and its outcome, as it ends.
Finish = Callable[[Run, dict[str, Any]], None]


def plan(campaign: "Campaign", instances: set[str], configs: set[str]) -> list[Run]:
    """The runs of the chosen instances and configurations, in the campaign's order."""
    runs = []
    for instance, path in campaign.instances.items():
        if instance not in instances:
            continue
        digest = pack(path).digest
        for config, options in campaign.configs.items():
            if config in configs:
                limits = campaign.deadline or _default_deadline(options), campaign.memory_gb
                runs += [
                    Run(instance, config, seed, path, digest, options, *limits)
                    for seed in campaign.seeds
                ]
    return runs


def solving_job(bundle: Bundle, options: dict[str, Any]) -> dict[str, Any]:
    """All that a worker needs, in built-in types, which any scheduler can unpickle."""
    return {
        "files": bundle.files,
        "fault": bundle.fault,
        "options": options,
        "deadline": _default_deadline(options),
        "memory_gb": None,
    }


def charging_job(scenario: Bundle, result: bytes, time_limit: float) -> dict[str, Any]:
    """It has no deadline, since a plan is completed after its time limit."""
    return solving_job(scenario, {"time_limit": time_limit}) | {"charge": result, "deadline": None}


def _default_deadline(options: dict[str, Any]) -> float | None:
    """Room to read the instance and wind up, which the solver's own limit does not count."""
    time_limit = evsp.Options(**options).time_limit
    return 1.1 * time_limit + 30 if math.isfinite(time_limit) else None


@lru_cache(maxsize=2)  # runs go instance by instance; a whole campaign may not fit in memory
def _packed(path: Path, digest: str) -> Bundle:
    bundle = pack(path)
    if bundle.digest != digest:
        return Bundle({}, bundle.fault or f"{path} changed while the campaign was running")
    return bundle
