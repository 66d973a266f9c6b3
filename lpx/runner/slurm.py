"""A sweep as a Slurm job array, with a dependent job that writes the tables."""

import logging
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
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
_INDICES = re.compile(r"(\d+)(?:-(\d+)(?::([1-9]\d*))?)?")

log = logging.getLogger(__name__)

# After a colon stands the short form. An = marks the options that need a value.
_BOTH_JOBS = """
    account:A= chdir:D= cluster-constraint= clusters:M= comment= constraint:C= container=
    container-id= exclude:x= export= export-file= get-user-env gid= job-name:J= mail-type=
    mail-user= mcs-label= nice partition:p= priority= propagate qos:q= reservation= uid= wckey=
"""
_ARRAY_ONLY = """
    acctg-freq= batch= bb= bbf= begin:b= contiguous core-spec:S= cores-per-socket=
    cpu-freq= cpus-per-gpu= cpus-per-task:c= deadline= delay-boot= dependency:d= distribution:m=
    error:e= exclusive extra= extra-node-info:B= gpu-bind= gpu-freq= gpus:G= gpus-per-node=
    gpus-per-socket= gpus-per-task= gres= gres-flags= hint= hold:H ignore-pbs input:i=
    kill-on-invalid-dep= licenses:L= mem= mem-bind= mem-per-cpu= mem-per-gpu= mincpus= network=
    no-kill:k no-requeue nodefile:F= nodelist:w= nodes:N= ntasks:n= ntasks-per-core= ntasks-per-gpu=
    ntasks-per-node= ntasks-per-socket= oom-kill-step open-mode= output:o= overcommit:O
    oversubscribe:s parsable power= prefer= profile= reboot requeue segment= signal=
    sockets-per-node= spread-job switches= test-only thread-spec= threads-per-core= time:t=
    time-min= tmp= tres-bind= tres-per-task= use-min-nodes verbose:v wait-all-nodes= wrap=
"""
# Waiting for the array would delay the submission of the other job.
_TABLES_ONLY = "wait:W"
# lpx acts on these itself: it lists the shards, and a quiet sbatch would not tell the job's number.
_NEITHER = "array:a= quiet:Q"
# sbatch takes options from variables too, and these do not suit the job.
_UNSUITED = {
    "array": re.compile(r"SBATCH_WAIT$"),
    "tables": re.compile(r"SBATCH_(ARRAY_INX|CPUS|EXCLUSIVE|GPU|GRES|MEM|TRES)"),
}


class _Known(NamedTuple):
    short: str
    needs_value: bool
    jobs: str


_KNOWN = {
    name: _Known(short, bool(equals), jobs)
    for jobs, listed in [
        ("both", _BOTH_JOBS),
        ("array", _ARRAY_ONLY),
        ("tables", _TABLES_ONLY),
        ("neither", _NEITHER),
    ]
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
        if is_whole and name not in ("", "no-kill") and not _KNOWN[name].needs_value:
            words.insert(0, f"-{word[2:]}")  # -HQ is -H -Q, but -koff has a value
            return Option(name, (word[:2],))
    if name == "wrap":
        raise InputError("--wrap would submit no sweep; to see the jobs, use --dry-run")
    if name and _KNOWN[name].needs_value and not is_whole:
        if not words:
            raise InputError(f"sbatch's option {word} needs a value")
        return Option(name, (word, words.pop(0)))
    if not (name or is_whole) and may_have_value and words and not words[0].startswith("-"):
        return Option(name, (word, words.pop(0)))
    return Option(name, (word,))


def chosen_shards(options: Iterable[Option], shards: int) -> tuple[list[range], int | None]:
    """The shards that an --array such as 0-3,8-14:2%4 names, and how many may run at once."""
    given = next((" ".join(words) for name, words in [*options][::-1] if name == "array"), "")
    listed, percent, limit = re.sub(r"^[-a-z]+[= ]?", "", given).partition("%")
    chosen, highest = [], 0
    for part in (listed.strip("[]") or f"0-{shards - 1}").split(","):
        indices = _INDICES.fullmatch(part)
        if not indices or (percent and not limit.isdecimal()):
            raise InputError(f"{given}: the shards must be listed like 0-3, 0,2,5 or 0-15%4")
        last = int(indices[2] or indices[1])
        chosen.append(range(int(indices[1]), min(last + 1, shards), int(indices[3] or 1)))
        highest = max(highest, last)
    if not any(chosen):
        raise InputError(f"{given} names none of the shards, which are 0 to {shards - 1}")
    if highest >= shards:
        log.warning("%s goes beyond the last shard, which is %d", given, shards - 1)
    return chosen, int(limit or 0) or None


def words_for(job: str, options: Iterable[Option]) -> list[str]:
    return [word for option in options if option.suits(job) for word in option.words]


class Submitted(NamedTuple):
    number: str
    sbatch: "subprocess.Popen[str]"

    def exit_code(self) -> int:
        """0 at once. But with --wait, sbatch stays until the job ends and then has its code."""
        self.sbatch.communicate()
        return self.sbatch.returncode


@dataclass(frozen=True)
class Job:
    """Users' text stands in the script only in shell quotes, never in an #SBATCH line."""

    kind: str
    """One of `_PURPOSES`."""
    directives: list[str]
    options: list[str]
    command: str
    is_trial: bool = False
    """With --test-only, sbatch judges the job and gives no number."""

    @property
    def script(self) -> str:
        header = ["#!/bin/sh", *(f"#SBATCH {directive}" for directive in self.directives)]
        return "\n".join(
            [*header, f"cd {shlex.quote(str(Path.cwd()))} || exit 1", self.command, ""]
        )

    def submit(self) -> Submitted:
        unsuited = _UNSUITED[self.kind]
        with tempfile.TemporaryFile("w+") as script:
            script.write(self.script)
            script.seek(0)
            sbatch = subprocess.Popen(
                # An SBATCH_ variable beats a line of the script, but not the command line.
                ["sbatch", "--parsable", *self.directives, *self.options],
                env={name: value for name, value in os.environ.items() if not unsuited.match(name)},
                stdin=script,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
        remarks, number = "", None
        for line in sbatch.stdout or ():
            if number := re.fullmatch(r"(\d+)(;\S+)?\s*", line):  # a cluster's name may follow
                break
            remarks += line
        if not number:
            sbatch.communicate()
            if sbatch.returncode or not self.is_trial:
                reason = " ".join(remarks.split())
                raise InputError(f"sbatch did not take {_PURPOSES[self.kind]}: {reason}")
        if remarks:
            log.info(remarks.rstrip())
        return Submitted(number[1] if number else "", sbatch)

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
    chosen: Sequence[range]
    max_running: int | None
    further: Sequence[Option]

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

    def has(self, name: str) -> bool:
        """Whether the user gave this option of sbatch."""
        return any(option.name == name for option in self.further)

    def unfinished_shards(self) -> list[int]:
        """Of the chosen ones."""
        to_do = {key for piece in self.work.to_do for key in piece.keys}
        return sorted(
            number
            for number, pieces in shares(self.work.share, self.shards).items()
            if any(number in part for part in self.chosen)
            and any(not to_do.isdisjoint(piece.keys) for piece in pieces)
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
            *self._common_directives(),
            f"--array={_ranges(self.unfinished_shards())}{limit}",
            f"--cpus-per-task={self.cpus}",
            f"--time={self.time}",
        ]
        line = f'{_lpx(words)} --shard "$SLURM_ARRAY_TASK_ID/{self.shards}" >/dev/null'
        options = [self._log("shard-%A_%a.log"), *words_for("array", self.further)]
        return Job("array", directives, options, line, is_trial=self.has("test-only"))

    def tables_job(self, array: str) -> Job:
        """It runs however the shards end: an incomplete table says that it is."""
        line = _lpx(["merge", str(self.folder), "--out", str(self.folder)])
        options = [self._log("tables-%j.log"), f"--dependency=afterany:{array}"]
        options += words_for("tables", self.further)
        return Job("tables", [*self._common_directives(), f"--time={TABLES_TIME}"], options, line)

    def queued_jobs(self) -> list[str]:
        """Those of an earlier submission to this folder."""
        if not shutil.which("squeue"):
            return []
        states = "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED"
        command = ["squeue", "--noheader", "--format=%F", states, f"--name={self._name()}"]
        unfiltered = {name: v for name, v in os.environ.items() if not name.startswith("SQUEUE_")}
        answer = subprocess.run(command, env=unfiltered, capture_output=True, text=True)
        return sorted({*answer.stdout.split()})

    def _name(self) -> str:
        plain = re.sub(r"[^\w-]", "_", self.work.sweep.experiment.name, flags=re.ASCII)
        return f"lpx-{plain}-{digest(str(self.folder.resolve()))[:6]}"

    def _log(self, name: str) -> str:
        return f"--output={str(self.logs).replace('%', '%%')}/{name}"

    def _common_directives(self) -> list[str]:
        return [f"--job-name={self._name()}", "--nodes=1", "--ntasks=1"]


def require_sbatch() -> None:
    if not shutil.which("sbatch"):
        raise InputError("sbatch is not on PATH; submit from a Slurm login node, or try --dry-run")


def _lpx(words: list[str]) -> str:
    return "exec " + shlex.join([sys.executable, "-P", "-m", "lpx", *words])


def _ranges(numbers: Iterable[int]) -> str:
    """0, 1, 2, 5 as "0-2,5"."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
