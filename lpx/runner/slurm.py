"""A sweep as a Slurm job array, with a dependent job that writes the tables."""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from lpx.errors import InputError
from lpx.experiment.definition import digest
from lpx.runner.plan import shares
from lpx.runner.work import Work

TABLES_TIME = "15"
_PURPOSES = {"array": "the job array", "tables": "the job for the tables"}
_TIME = re.compile(r"(\d+-)?\d+(:\d+){0,2}")


# After a colon stands the short form. An = marks the options that need a value.
_BOTH_JOBS = """
    account:A= chdir:D= cluster-constraint= clusters:M= comment= constraint:C= container=
    container-id= exclude:x= export= export-file= get-user-env gid= job-name:J= mail-type=
    mail-user= mcs-label= nice partition:p= priority= propagate qos:q= reservation= uid= wckey=
"""
_ARRAY_ONLY = """
    acctg-freq= array:a= batch= bb= bbf= begin:b= contiguous core-spec:S= cores-per-socket=
    cpu-freq= cpus-per-gpu= cpus-per-task:c= deadline= delay-boot= dependency:d= distribution:m=
    error:e= exclusive extra= extra-node-info:B= gpu-bind= gpu-freq= gpus:G= gpus-per-node=
    gpus-per-socket= gpus-per-task= gres= gres-flags= hint= hold:H ignore-pbs input:i=
    kill-on-invalid-dep= licenses:L= mem= mem-bind= mem-per-cpu= mem-per-gpu= mincpus= network=
    no-kill:k no-requeue nodefile:F= nodelist:w= nodes:N= ntasks:n= ntasks-per-core= ntasks-per-gpu=
    ntasks-per-node= ntasks-per-socket= oom-kill-step open-mode= output:o= overcommit:O
    oversubscribe:s parsable power= prefer= profile= quiet:Q reboot requeue segment= signal=
    sockets-per-node= spread-job switches= test-only thread-spec= threads-per-core= time:t=
    time-min= tmp= tres-bind= tres-per-task= use-min-nodes verbose:v wait-all-nodes= wrap=
"""
# Waiting for the array would delay the submission of the other job.
_TABLES_ONLY = "wait:W"
_ARRAY_VARIABLES = re.compile(r"SBATCH_(ARRAY_INX|CPUS|EXCLUSIVE|GPU|GRES|MEM|TIMELIMIT|TRES)")


class _Known(NamedTuple):
    short: str
    needs_value: bool
    jobs: str


_KNOWN = {
    name: _Known(short, bool(equals), jobs)
    for jobs, listed in [("both", _BOTH_JOBS), ("array", _ARRAY_ONLY), ("tables", _TABLES_ONLY)]
    for name, short, equals in re.findall(r"([a-z-]+)(?::(\w))?(=?)", listed)
}


class Option(NamedTuple):
    name: str
    """In full and without dashes; empty for one that a site or a later Slurm has added."""
    words: tuple[str, ...]

    def suits(self, job: str) -> bool:
        return not self.name or _KNOWN[self.name].jobs in ("both", job)


def is_known(flag: str) -> bool:
    return flag.removeprefix("--") in _KNOWN


def take_option(words: list[str], *, may_have_value: bool = True) -> Option:
    """Remove the first option with its value. Of an unknown one, only the caller can guess that."""
    word = words.pop(0)
    if not re.match(r"--?\w", word):
        raise InputError(f"{word!r} is neither an option nor the value of one")
    if word.startswith("--"):
        flag, equals, _ = word[2:].partition("=")
        longer = [name for name in _KNOWN if name.startswith(flag)]  # sbatch takes abbreviations
        name, is_whole = flag if flag in _KNOWN else "".join(longer * (len(longer) == 1)), equals
    else:
        name = next((name for name, known in _KNOWN.items() if known.short == word[1]), "")
        is_whole = word[2:]
    if name and _KNOWN[name].needs_value and not is_whole:
        if not words:
            raise InputError(f"sbatch's option {word} needs a value")
        return Option(name, (word, words.pop(0)))
    if not (name or is_whole) and may_have_value and words and not words[0].startswith("-"):
        return Option(name, (word, words.pop(0)))
    return Option(name, (word,))


def running_limit(options: Iterable[Option], shards: int) -> int | None:
    """That of an --array which names every shard. Options that would spoil the jobs are refused."""
    limit = None
    for name, words in options:
        given = " ".join(words)
        if name in ("wrap", "test-only"):
            raise InputError(f"{given} would submit no sweep; to see the jobs, use --dry-run")
        if name == "array":
            whole = re.fullmatch(rf"[-a-z]+[= ]?(0-{shards - 1})?(?:%([1-9]\d*))?", given)
            if not whole:
                raise InputError(
                    f"{given}: lpx chooses the array itself, from --shards and the runs that are "
                    "stored; to limit the shards that run at once, use --max-running N"
                )
            limit = int(whole[2]) if whole[2] else None
    return limit


def words_for(job: str, options: Iterable[Option]) -> list[str]:
    suited = (option for option in options if option.suits(job) and option.name != "array")
    return [word for option in suited for word in option.words]


def environment_for(job: str, variables: Mapping[str, str]) -> dict[str, str]:
    """sbatch takes options from variables too, and prefers them to those in the script."""
    unsuited = _ARRAY_VARIABLES if job == "tables" else re.compile("SBATCH_ARRAY_INX")
    return {name: value for name, value in variables.items() if not unsuited.match(name)}


@dataclass(frozen=True)
class Job:
    """Users' text stands in the script only in shell quotes, never in an #SBATCH line."""

    kind: str
    """One of `_PURPOSES`."""
    options: list[str]
    script: str

    def submit(self) -> str:
        """Returns the job's number."""
        answer = subprocess.run(
            ["sbatch", "--parsable", *self.options],
            env=environment_for(self.kind, os.environ),
            input=self.script,
            capture_output=True,
            text=True,
        )
        number = re.search(r"^\d+", answer.stdout, re.MULTILINE)
        if answer.returncode or not number:
            reason = " ".join((answer.stderr or answer.stdout).split())
            raise InputError(f"sbatch did not take {_PURPOSES[self.kind]}: {reason}")
        return number[0]

    def shown(self) -> str:
        """The script, with the options of sbatch in a closing comment."""
        command = shlex.join(["sbatch", *self.options])
        return self.script + "".join(f"# {line}\n" for line in command.splitlines())


@dataclass(frozen=True)
class Submission:
    work: Work
    shards: int
    cpus: int
    time: str
    max_running: int | None = None
    further: Sequence[Option] = ()

    def __post_init__(self) -> None:
        if not _TIME.fullmatch(self.time):
            raise InputError(f"--time must be like 30, 2:00:00 or 1-12:00:00, not {self.time!r}")
        if "\\" in str(self.folder):
            raise InputError(f"Slurm cannot log to a path with a backslash: {self.folder}")

    @property
    def folder(self) -> Path:
        return self.work.sweep.store.folder.absolute()

    @property
    def logs(self) -> Path:
        return self.folder / "slurm"

    def unfinished_shards(self) -> list[int]:
        to_do = {key for piece in self.work.to_do for key in piece.keys}
        return sorted(
            number
            for number, pieces in shares(self.work.share, self.shards).items()
            if any(not to_do.isdisjoint(piece.keys) for piece in pieces)
        )

    def array_job(self) -> Job:
        execution = self.work.execution
        words = ["sweep", *self.work.sweep.arguments, "--out", str(self.folder)]
        if math.isfinite(execution.time_limit):
            words += ["--time-limit", str(execution.time_limit)]
        if execution.jobs:
            words += ["--jobs", str(execution.jobs)]
        limit = f"%{self.max_running}" if self.max_running else ""
        directives = [
            f"--array={_ranges(self.unfinished_shards())}{limit}",
            f"--cpus-per-task={self.cpus}",
            f"--time={self.time}",
        ]
        line = f'{_lpx(words)} --shard "$SLURM_ARRAY_TASK_ID/{self.shards}" >/dev/null'
        options = [self._log("shard-%A_%a.log"), *words_for("array", self.further)]
        return Job("array", options, self._script(directives, line))

    def tables_job(self, array: str) -> Job:
        """It runs however the shards end: an incomplete table says that it is."""
        line = _lpx(["merge", str(self.folder), "--out", str(self.folder)])
        options = [self._log("tables-%j.log"), f"--dependency=afterany:{array}"]
        options += words_for("tables", self.further)
        return Job("tables", options, self._script([f"--time={TABLES_TIME}"], line))

    def queued_jobs(self) -> list[str]:
        """Those of an earlier submission to this folder."""
        if not shutil.which("squeue"):
            return []
        states = "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED"
        command = ["squeue", "--noheader", "--format=%F", states, f"--name={self._name()}"]
        return sorted({*subprocess.run(command, capture_output=True, text=True).stdout.split()})

    def _name(self) -> str:
        plain = re.sub(r"[^\w-]", "_", self.work.sweep.experiment.name, flags=re.ASCII)
        return f"lpx-{plain}-{digest(str(self.folder.resolve()))[:6]}"

    def _log(self, name: str) -> str:
        return f"--output={str(self.logs).replace('%', '%%')}/{name}"

    def _script(self, directives: list[str], line: str) -> str:
        common = [f"--job-name={self._name()}", "--nodes=1", "--ntasks=1"]
        header = ["#!/bin/sh", *(f"#SBATCH {directive}" for directive in common + directives)]
        return "\n".join([*header, f"cd {shlex.quote(str(Path.cwd()))} || exit 1", line, ""])


def require_sbatch() -> None:
    if not shutil.which("sbatch"):
        raise InputError("sbatch is not on PATH; submit from a Slurm login node, or try --dry-run")


def _lpx(words: list[str]) -> str:
    return "exec " + shlex.join([sys.executable, "-P", "-m", "lpx", *words])


def _ranges(numbers: Iterable[int]) -> str:
    """0, 1, 2, 5 as "0-2,5"."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
