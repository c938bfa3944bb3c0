"""The examples in the docstrings run, and the public functions are fully documented."""

import doctest
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("drivers", "station")
    for path in (ROOT / package).rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)
SLOW = {"station.report.document", "station.climate.extremes.breakdown"}
PUBLIC = [
    *(
        f"{package}:{name}"
        for package in ("drivers", "station.climate", "station.formats", "station.waves")
        for name in importlib.import_module(package).__all__
    ),
    *(
        f"station.waves.models:{model.__name__}"
        for model in pkgutil.resolve_name("station.waves.models:MODEL_SPECTRA").values()
    ),
    "station.waves.synthesis:synthesise",
    "station.report.document:report_html",
    "station.report.study:Study",
]


@pytest.mark.parametrize(
    "module", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in WITH_EXAMPLES]
)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(module), verbose=False)
    assert attempted and not failed


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(pkgutil.resolve_name(name))])
def test_a_public_function_documents_its_arguments_and_result_with_an_example(name):
    function = pkgutil.resolve_name(name)
    text = inspect.getdoc(function)
    described = " ".join(re.findall(r"^    \**([\w, ]+):", text, re.MULTILINE)).replace(",", " ").split()
    assert set(inspect.signature(function).parameters) <= set(described)
    assert "Returns:" in text and ">>> " in text
