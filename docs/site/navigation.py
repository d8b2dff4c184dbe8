"""Make the sidebar from the links of index.md, so that this page stays plain Markdown."""

import re

from sphinx.application import Sphinx

_HEADINGS = {"tutorials": "Getting started", "methods": "Methods", "evidence": "Evidence"}


def _add_trees(app: Sphinx, name: str, source: list[str]) -> None:
    if name != "index":
        return
    left, trees = sorted(app.env.found_docs - {name}), {}
    for heading, text in re.findall(r"(?ms)^## (.*?)\n(.*?)(?=^## |\Z)", source[0]):
        trees[heading] = [
            page for page in dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md\)", text)) if page in left
        ]
        left = [page for page in left if page not in trees[heading]]
    # A page that the index does not name yet still gets its place.
    for page in left:
        if page.startswith("reference/") and page not in ("reference/commands", "reference/index"):
            continue
        heading = _HEADINGS.get(page.split("/")[0], "Reference")
        trees[heading].append(page)
    for heading, pages in trees.items():
        source[0] += "\n```{toctree}\n:hidden:\n:caption: " + "\n".join([heading, "", *pages, "```\n"])


def _read_index_again(app: Sphinx, *_: object) -> list[str]:
    return ["index"]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _add_trees)
    app.connect("env-get-outdated", _read_index_again)
    return {"parallel_read_safe": True}
