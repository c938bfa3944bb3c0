"""Do the tests notice a mistake? `python -m benchmarks.mutation [FILE...]` makes small ones, one at a time.

Each mistake is a mutant. The tests that need no real time first run once, on a copy of the checkout, with
probes that show in which tests each mutant would differ from the original. For each mutant a process is then
forked, and runs just those tests until one fails. The report lists the mutants that no test caught:

  survived    Tests ran through the change, and all passed.
  unreached   In no test would it differ: its line never runs, or its boundary or condition is never met.
  unfinished  The tests had all passed when the mutant's --seconds were used up.

A survivor costs all its tests. So if time is short, run with `--seconds 1`, and then with `--resume`. The
tests write many small files, and are quicker with TMPDIR=/dev/shm.
"""

import argparse
import ast
import contextlib
import gc
import importlib
import json
import os
import random
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import hypothesis
import pytest

from benchmarks.mutants import Mutant, met, mutants_of, with_probes

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ["station/tape", "station/acquisition", "station/processing"]
TESTS = ["tests/tape", "tests/acquisition", "tests/processing", "tests/daemon", "tests/releases"]
OWN_PACKAGES = ("station", "drivers", "tests")
PYTEST_OPTIONS = [
    "-m",
    "not real_time",
    "-p",
    "no:cacheprovider",
    "-qq",
    "--disable-warnings",
]
NOT_CAUGHT = ("survived", "unreached", "unfinished")
MORE_MEMORY_BYTES = 2 << 30  # that a mutant may take, and the size of a file that it may write
SLOWER = 4  # a test that takes this many times its usual processor time, and a second more, has hung
BLOCKED_S = 30  # and so has one that waits for this much longer

Report = Callable[[Any], None]


def in_children(jobs: Iterable[tuple[Any, Callable[[Report], None]]], workers: int) -> Iterator[tuple]:
    """Run each (label, job) in a forked process. Yield its label, its last report, and its exit code."""
    running: dict[int, tuple[Any, Path]] = {}

    def end(pid: int) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(pid, signal.SIGKILL)  # with whatever it has started
        shutil.rmtree(running.pop(pid)[1], ignore_errors=True)

    def wait() -> tuple:
        pid, status = os.wait()
        label, folder = running[pid]
        report = json.loads((folder / "report").read_text()) if (folder / "report").exists() else None
        end(pid)
        return label, report, os.waitstatus_to_exitcode(status)

    try:
        for label, job in jobs:
            folder = Path(tempfile.mkdtemp(dir=Path.cwd().parent))
            if not (pid := os.fork()):
                _child(job, folder)
            running[pid] = label, folder
            if len(running) >= workers:
                yield wait()
        while running:
            yield wait()
    finally:
        for pid in list(running):
            end(pid)


def _child(job: Callable[[Report], None], folder: Path) -> None:
    def report(value: Any) -> None:
        (folder / "next").write_text(json.dumps(value))
        (folder / "next").replace(folder / "report")

    try:
        os.setsid()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        tempfile.tempdir = os.environ["TMPDIR"] = str(folder)
        used_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used_bytes + MORE_MEMORY_BYTES,) * 2)
        resource.setrlimit(resource.RLIMIT_FSIZE, (MORE_MEMORY_BYTES,) * 2)
        job(report)
        os._exit(0)
    finally:
        os._exit(1)


def with_tests(paths: list[str], work: Callable[[dict[str, pytest.Item]], None]) -> None:
    """Have pytest collect the tests, and call `work` with them in place of running them."""

    class Plugin:
        def pytest_report_teststatus(self) -> tuple[str, str, str]:
            return "", "", ""  # so that no dots are printed

        def pytest_runtestloop(self, session: pytest.Session) -> bool:
            if session.testsfailed:
                raise session.Interrupted("the tests cannot be collected")
            work({item.nodeid: item for item in session.items})
            return True

    if pytest.main([*PYTEST_OPTIONS, *paths], plugins=[Plugin()]) not in (0, pytest.ExitCode.TESTS_FAILED):
        sys.exit("The check did not finish.")


def passes(item: pytest.Item) -> bool:
    failed = item.session.testsfailed
    item.ihook.pytest_runtest_protocol(item=item, nextitem=None)  # so each test sets up all its own fixtures
    return item.session.testsfailed == failed


def import_afresh(trees: dict[str, ast.Module]) -> None:
    """Forget the project's modules, so that they are imported again, and these files from the given trees."""
    by_path, get_code = {str(Path(p).resolve()): tree for p, tree in trees.items()}, SourceFileLoader.get_code

    def changed_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        tree = by_path.get(loader.path)
        return compile(tree, loader.path, "exec") if tree else get_code(loader, name)

    SourceFileLoader.get_code = changed_code
    for name in [name for name in sys.modules if name.partition(".")[0] in OWN_PACKAGES]:
        del sys.modules[name]


def survey(mutants: list[Mutant], paths: list[str], share: slice, report: Report) -> None:
    """Report each test's seconds and the mutants that it meets, the tests that fail, and the modules used."""

    def run(items: dict[str, pytest.Item]) -> None:
        tests, failed = {}, []
        for name in list(items)[share]:
            met.clear()
            started_s = time.process_time()
            if passes(items[name]):
                tests[name] = time.process_time() - started_s, sorted(met)
            else:
                failed.append(name)
        report({"tests": tests, "failed": failed, "modules": list(sys.modules)})

    import_afresh(with_probes(mutants))
    with_tests(paths, run)


class Check:
    """Runs the mutants from a process that has the tests collected and all that they use imported."""

    def __init__(self, mutants: list[Mutant], options: argparse.Namespace) -> None:
        self.mutants, self.options = mutants, options
        self.results: dict[str, dict[str, Any]] = {}  # by the mutant's key
        self._seconds: dict[str, float] = {}  # by test
        self._tests: dict[str, set[str]] = {}  # by a mutant's key, and by its file
        self._kills = Counter[tuple[str, ...]]()  # by test and file, and by test, file and function
        self._functions: dict[tuple[str, str], list[FunctionType]] = {}  # by file and name

    def run(self, items: dict[str, pytest.Item], chosen: list[Mutant]) -> None:
        for mutant in self.mutants:
            if test := self.options.earlier.get(mutant.key, {}).get("test"):
                self._count_kill(mutant, test)
        started_s = time.monotonic()
        self._survey()
        surveyed_s = time.monotonic()
        print(f"{len(self._seconds)} tests were surveyed in {surveyed_s - started_s:.0f} s.", flush=True)

        def jobs() -> Iterator[tuple[Mutant, Callable[[Report], None]]]:
            for mutant in chosen:
                if time.monotonic() - started_s > 60 * self.options.minutes:
                    return
                if tests := self._tests_for(mutant):
                    tests = [test for test in tests if test not in self._passed(mutant)]
                    yield mutant, partial(self._try, mutant, tests, items)
                else:
                    self._record(mutant, "unreached")

        for mutant, report, code in in_children(jobs(), self.options.workers):
            if report is None:
                raise RuntimeError(f"the check itself failed at {mutant}")
            if code == 0:
                self._record(mutant, report["outcome"], passed=self._passed(mutant) + report["passed"])
            else:
                self._count_kill(mutant, report)
                hung = -code in (signal.SIGPROF, signal.SIGALRM)
                self._record(mutant, "hung" if hung else "killed", test=report)
        minutes = (time.monotonic() - surveyed_s) / 60
        print(
            f"{len(self.results)} mutants took {minutes:.1f} min: {len(self.results) / minutes:.0f} a minute."
        )

    def _survey(self) -> None:
        workers, paths = self.options.workers, self.options.tests
        jobs = ((n, partial(survey, self.mutants, paths, slice(n, None, workers))) for n in range(workers))
        for _, report, _ in in_children(jobs, workers):
            if report is None:
                raise RuntimeError("the tests crashed with no mutant: run `make test`")
            for name in report["failed"]:
                print(f"{name} fails with no mutant, and is left out.")
            for name, (seconds, numbers) in report["tests"].items():
                self._seconds[name] = seconds
                for mutant in (self.mutants[number] for number in numbers):
                    self._tests.setdefault(mutant.key, set()).add(name)
                    self._tests.setdefault(mutant.path, set()).add(name)
            for module in report["modules"]:
                with contextlib.suppress(ImportError):
                    importlib.import_module(module)
        for function in gc.get_objects():
            if type(function) is FunctionType:
                code = function.__code__
                self._functions.setdefault((code.co_filename, code.co_qualname), []).append(function)
        gc.freeze()  # so that the children do not copy every page of memory

    def _tests_for(self, mutant: Mutant) -> list[str]:
        """The fastest tests come first. The package's own move up, as do those that have caught mutants."""

        def cost(test: str) -> tuple[float, str]:
            kills = self._kills[test, mutant.path] + 10 * self._kills[test, mutant.path, mutant.function]
            own = Path(test).parts[1] == Path(mutant.path).parts[1]
            return self._seconds[test] / (1 + kills) / (3 if own else 1), test

        return sorted(self._tests.get(mutant.key if mutant.function else mutant.path, ()), key=cost)

    def _try(self, mutant: Mutant, tests: list[str], items: dict[str, pytest.Item], report: Report) -> None:
        def run(items: dict[str, pytest.Item]) -> None:
            started_s = time.process_time()
            for done, test in enumerate(tests):
                if time.process_time() - started_s > self.options.seconds:
                    report({"outcome": "unfinished", "passed": tests[:done]})
                    return
                report(test)
                _limit_time(SLOWER * self._seconds[test] + 1)
                if not passes(items[test]):
                    os._exit(1)
            report({"outcome": "survived", "passed": []})

        path = str(Path(mutant.path).resolve())
        tree, functions = mutant.mutated(), self._functions.get((path, mutant.function), [])
        if not tests:
            run(items)
        elif len(functions) == 1:  # changing a function's code saves importing the project again
            codes = _codes(compile(tree, path, "exec"))
            functions[0].__code__ = next(code for code in codes if code.co_qualname == mutant.function)
            run(items)
        else:
            report("import")
            _limit_time(BLOCKED_S)
            import_afresh({mutant.path: tree})
            with_tests(sorted({test.partition("::")[0] for test in tests}), run)

    def _count_kill(self, mutant: Mutant, test: str) -> None:
        self._kills.update([(test, mutant.path), (test, mutant.path, mutant.function)])

    def _passed(self, mutant: Mutant) -> list[str]:
        """The tests that a resumed run need not repeat."""
        return self.options.earlier.get(mutant.key, {}).get("passed", []) if self.options.resume else []

    def _record(self, mutant: Mutant, outcome: str, **details: Any) -> None:
        self.results[mutant.key] = result = {
            "key": mutant.key,
            "at": str(mutant),
            "outcome": outcome,
        } | details
        with self.options.results.open("a") as file:
            print(json.dumps(result), file=file)


def _limit_time(processor_s: float) -> None:
    """Have the kernel end this process if the next step takes too long."""
    signal.setitimer(signal.ITIMER_PROF, processor_s)
    signal.setitimer(signal.ITIMER_REAL, 4 * processor_s + BLOCKED_S)


def _codes(code: CodeType) -> Iterator[CodeType]:
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from _codes(inner)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.mutation", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", default=SOURCES, help=f"or folders; default: {' '.join(SOURCES)}")
    add("--tests", nargs="+", metavar="PATH", default=TESTS, help=f"default: {' '.join(TESTS)}")
    add("--sample", type=int, metavar="N", help="try only this many mutants, chosen at random")
    add("--seed", type=int, default=0, help="of the sample, and of the order")
    add("--workers", type=int, default=os.cpu_count(), metavar="N", help="default: one for each core")
    add("--minutes", type=float, default=float("inf"), help="start no mutant after this long")
    add(
        "--seconds", type=float, default=float("inf"), help="start no more tests for a mutant after this long"
    )
    add("--survivors", action="store_true", help="try only the mutants that the results list as not caught")
    add("--resume", action="store_true", help="go on with the mutants that are untried or unfinished")
    add("--count", action="store_true", help="only count the mutants of each file")
    add("--results", type=Path, default=ROOT / "build/mutation.jsonl", help="default: build/mutation.jsonl")
    options = parser.parse_args()
    for path in (*options.files, *options.tests):
        if Path(path).is_absolute() or ".." in Path(path).parts or not (ROOT / path).exists():
            parser.error(f"{path} is not in the checkout: give a path such as station/tape/writer.py")
    options.results, options.earlier = options.results.resolve(), {}
    if options.survivors or options.resume:
        if not options.results.exists():
            parser.error(f"there are no results in {options.results}: run the check first")
        results = map(json.loads, options.results.read_text().splitlines())
        options.earlier = {result["key"]: result for result in results}  # the last for each mutant
    if options.workers < 1:
        parser.error("--workers must be at least 1")
    return options


def choose(mutants: list[Mutant], options: argparse.Namespace) -> list[Mutant]:
    """The mutants to try, shuffled so that a run which is cut short is a fair sample."""
    outcomes = {key: result["outcome"] for key, result in options.earlier.items()}
    wanted = NOT_CAUGHT if options.survivors else (None, "unfinished")
    chosen = [mutant for mutant in mutants if outcomes.get(mutant.key) in wanted]
    random.Random(options.seed).shuffle(chosen)
    if options.resume:
        chosen.sort(key=lambda mutant: mutant.key in outcomes)
    return chosen[: options.sample]


def print_report(mutants: list[Mutant], results: dict[str, dict[str, Any]]) -> None:
    outcomes = [(mutant, results[mutant.key]["outcome"]) for mutant in mutants if mutant.key in results]
    for mutant, outcome in sorted(outcomes, key=lambda each: (each[0].path, each[0].old.lineno)):
        if outcome in NOT_CAUGHT:
            print(f"{outcome:10} {mutant}")
    columns = ("killed", "hung", *NOT_CAUGHT)
    print(f"\n| File | Mutants | {' | '.join(map(str.title, columns))} |\n|{' --- |' * (len(columns) + 2)}")
    for path, total in [*Counter(mutant.path for mutant in mutants).items(), ("All", len(mutants))]:
        counts = Counter(outcome for mutant, outcome in outcomes if path in (mutant.path, "All"))
        print(f"| {path} | {total} | {' | '.join(str(counts[column]) for column in columns)} |")


def main() -> None:
    options = parse_options()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the children are ended too
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    sys.dont_write_bytecode = False
    # The first failing example is enough, and the search for a simpler one is slow.
    hypothesis.settings.register_profile("mutation", phases=["explicit", "generate"])
    hypothesis.settings.load_profile("mutation")
    with tempfile.TemporaryDirectory(prefix="mutation-") as folder:
        copy = Path(folder).resolve() / "checkout"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist"))
        with contextlib.chdir(copy):
            sys.path.insert(0, str(copy))
            given = map(Path, options.files)
            files = {file for path in given for file in (path.rglob("*.py") if path.is_dir() else [path])}
            mutants = [mutant for file in sorted(files) for mutant in mutants_of(file)]
            check = Check(mutants, options)
            if not options.count:
                options.results.parent.mkdir(parents=True, exist_ok=True)
                if not options.earlier:
                    options.results.write_text("")
                with_tests(options.tests, partial(check.run, chosen=choose(mutants, options)))
            print_report(mutants, options.earlier | check.results)


if __name__ == "__main__":
    main()
