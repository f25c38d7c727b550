"""Run benchmarks: each module here that has `BENCHMARKS`, a dict of functions of a `Bench`."""

import argparse
import pkgutil
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Bench


def main() -> None:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    suites = {
        module.name: getattr(import_module(f"benchmarks.{module.name}"), "BENCHMARKS", {})
        for module in modules
        if module.name != "__main__"
    }
    known = {f"{suite}.{name}": run for suite in suites for name, run in suites[suite].items()}
    parser = argparse.ArgumentParser("python -m benchmarks", epilog=f"known: {', '.join(known)}")
    parser.add_argument("names", nargs="+", metavar="SUITE[.NAME]")
    parser.add_argument("--data", type=Path, required=True, help="the folder of public instances")
    parser.add_argument("--quick", action="store_true", help="only check that they run")
    arguments = parser.parse_args()
    for wanted in arguments.names:
        chosen = [run for name, run in known.items() if wanted in (name, name.split(".")[0])]
        if not chosen:
            parser.error(f"no benchmark {wanted!r}; choose from {', '.join(known)}")
        for run in chosen:
            run(Bench(arguments.data, arguments.quick))


if __name__ == "__main__":
    main()
