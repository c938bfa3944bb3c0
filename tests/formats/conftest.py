import sys

import pytest


@pytest.fixture
def install(tmp_path, monkeypatch, request):
    """`install(modules, entry_points)` lays out a package as pip would, for this process and for `cli`."""
    site = tmp_path / "site"
    info = site / "plugin-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1.0\n")
    if "cli" in request.fixturenames:
        request.getfixturevalue("cli").env["PYTHONPATH"] = str(site)

    def install(modules, groups):
        for name, text in modules.items():
            (site / f"{name}.py").write_text(text)
        with (info / "entry_points.txt").open("w") as file:
            for group, entries in groups.items():
                print(f"[{group}]", *(f"{name} = {to}" for name, to in entries.items()), sep="\n", file=file)
        monkeypatch.syspath_prepend(site)

    yield install
    for path in site.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.fixture
def plug_in(install):
    """`plug_in(reader_class)` installs a reader that a test defines, under the name "test"."""

    def plug_in(reader_type):
        install({"test_plugin": ""}, {"station.formats": {"test": "test_plugin:Reader"}})
        __import__("test_plugin").Reader = reader_type

    return plug_in
