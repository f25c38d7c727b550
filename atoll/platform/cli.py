"""The command line's grammar and exit statuses. Nothing heavy is imported until a command runs."""

import argparse
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from pkgutil import resolve_name

import atoll
from atoll.islands.errors import InputError, RunError
from atoll.islands.parameters import Parameters
from atoll.platform.settings import Hosting, Settings
from atoll.platform.wording import printable
from atoll.problems.registry import PROBLEMS, problem_type

BAD_INPUT, INTERRUPTED = 2, 130
_INSTANCE_OPTIONS = "`atoll list PROBLEM` shows the instance options, such as --index."
_PLACEHOLDERS = {"set": "KEY=VALUE", "start": "FILE", "out": "DIR", "ray": "WHERE", "target": "V"}
_PLACEHOLDERS |= {"algorithm": "NAME", "time": "T", "worker_timeout": "T"}


def run() -> None:
    """The `atoll` program."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = main(sys.argv[1:])
    if any(thread.name.startswith("atoll-") for thread in threading.enumerate()):
        # A thread left inside a long step can crash an interpreter that is shutting down.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)


def main(words: Sequence[str]) -> int:
    started = time.monotonic()
    try:
        arguments = parser(words).parse_args(words, argparse.Namespace(started=started))
        return int(resolve_name(f"atoll.platform.{arguments.command}")(arguments))
    except (InputError, RunError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """The grammar, with the instance options of the problem that `words` name."""
    top = argparse.ArgumentParser("atoll", description=atoll.__doc__, allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"atoll {atoll.__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    problems = f"{', '.join(PROBLEMS)}, or your own as file.py:function"

    def command(name: str, function: str, meaning: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=meaning, description=meaning, allow_abbrev=False)
        added.set_defaults(command=function)
        return added

    solve = command("solve", "commands:solve", "search for a good solution")
    check = command("check", "commands:check", "judge a solution file")
    named = next((word for word in words if word in PROBLEMS), None)
    for name, taker in (("solve", solve), ("check", check)):
        taker.epilog = _INSTANCE_OPTIONS
        taker.add_argument("problem", metavar="PROBLEM", help=problems)
        own = any(".py" in word for word in words) and named is None
        taker.add_argument(
            "instance", metavar="INSTANCE", nargs="?" if own else None, help="a file or a name"
        )
        if named is not None and words[0] == name:
            _add_options(taker, problem_type(named).Options, "instance options", "instance")
    check.add_argument("solution", metavar="SOLUTION", help="any solution file that Atoll writes")
    _add_options(solve, Settings, "settings", "settings")

    resume = command("resume", "commands:resume", "go on with a run from its checkpoint")
    resume.add_argument("run_dir", metavar="RUN_DIR")
    _add_options(resume, Hosting, "settings", "settings")
    for printer in (solve, check, resume):
        printer.add_argument("--json", action="store_true", help="print one JSON object")

    listing = command("list", "commands:show", "show the problems, or one problem's algorithms")
    listing.add_argument("problem", metavar="PROBLEM", nargs="?")
    return top


def given(arguments: argparse.Namespace, group: str) -> dict[str, object]:
    """The options of one group that the user typed."""
    pairs = ((key.partition("."), value) for key, value in vars(arguments).items())
    return {name: value for (owner, _, name), value in pairs if owner == group and name}


def _add_options(
    command: argparse.ArgumentParser, kind: type[Parameters], title: str, group: str
) -> None:
    section = command.add_argument_group(title)
    for name, rule in kind.rules().items():
        section.add_argument(
            f"--{name.replace('_', '-')}",
            dest=f"{group}.{name}",
            action="append" if name == "set" else "store",
            default=argparse.SUPPRESS,
            metavar="|".join(rule.choices) or _PLACEHOLDERS.get(name, "N"),
            help=rule.meaning.replace("%", "%%"),
        )
