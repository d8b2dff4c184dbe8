"""No files import each other in a circle. `lint-imports` checks the floors."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def circles(package):
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = grimp.build_graph(package, cache_dir=None)
    # Python has run the package's `__init__` before any of its files, so they may take the version from it.
    for name in graph.find_modules_that_directly_import(package):
        lines = graph.get_import_details(importer=name, imported=package)
        if all("__version__" in line["line_contents"] for line in lines):
            graph.remove_import(importer=name, imported=package)
    imports = {
        name: sorted(graph.find_modules_directly_imported_by(name) - {name}) for name in sorted(graph.modules)
    }
    found = []
    while True:
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            found.append(" -> ".join(circle))
            imports[circle[0]].remove(circle[1])
        else:
            return found


def test_no_files_import_each_other_in_a_circle():
    found = circles("cardiomap")
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("last", "count"),
    [
        ("", 0),
        ("from toy import a", 1),
        ("def late():\n    from .a import value", 1),
        ("from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import toy.a", 1),
    ],
)
def test_a_circle_is_found_however_it_is_hidden(tmp_path, monkeypatch, last, count):
    (tmp_path / "toy").mkdir()
    for name, text in {"__init__": "", "a": "import toy.b", "b": "import toy.c", "c": last}.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text + "\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert len(circles("toy")) == count
