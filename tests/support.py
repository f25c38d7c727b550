"""What many tests do: compare runs, break a run, and call the command line."""

import json
import subprocess
import sys
from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

import atoll
from atoll.platform.cli import main
from atoll.platform.coordinator import Coordinator


def trace(result):
    """All that must not depend on workers or clocks, for a Result or its JSON."""
    answer = dict(result) if isinstance(result, dict) else result.to_dict()
    run = atoll.load(answer.pop("run_dir"))
    del answer["seconds"]
    bests = run.events[run.events.event == "new best"]
    logs = (run.epochs, run.migrations, bests)
    return answer, *(
        log.drop(columns=["seconds", "worker"], errors="ignore").to_csv(index=False) for log in logs
    )


@contextmanager
def interrupted_in(epoch):
    """Runs in this block are interrupted, as by Ctrl-C, on reaching `epoch`."""
    original = Coordinator._run_epoch

    def run_epoch(self):
        if self.standing.epoch >= epoch:
            self._around.interrupt.set()
        return original(self)

    with mock.patch.object(Coordinator, "_run_epoch", run_epoch):
        yield


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def cli(capsys, *words):
    """The command line, in this process."""
    capsys.readouterr()
    try:
        status = main([str(word) for word in words])
    except SystemExit as exit_:
        status = exit_.code
    return Outcome(status, *capsys.readouterr())


def spawn(*words, **options):
    """The command line, in a new process."""
    command = [sys.executable, "-m", "atoll", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **pipes | options)


def finish(process, timeout=300):
    try:
        out, err = process.communicate(timeout=timeout)
    finally:
        process.kill()
    return Outcome(process.returncode, out, err)
