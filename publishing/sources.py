"""Where the book's sources and products are, and how a chapter is divided."""

import re
from pathlib import Path

from nbformat import NotebookNode
from sphinx_external_toc.parsing import parse_toc_yaml

ROOT = Path(__file__).parents[1]
PDF = "orthons.pdf"
AWAITS_PDF = "hidden data-awaits-pdf"  # the attributes of a link to it, until it exists
EXERCISE = re.compile(r"### Exercise (\S+) \((.*)\)")


def parts(root: Path = ROOT) -> dict[str, list[str]]:
    """The pages of ``_toc.yml``, such as "chapters/api", under the caption of each part.

    The landing page comes first, under an empty caption.
    """
    landing = parse_toc_yaml(root / "_toc.yml").root
    return {"": [landing.docname]} | {str(part.caption): part.files() for part in landing.subtrees}


def page_sources(root: Path = ROOT) -> list[Path]:
    """The notebook or Markdown file of each page, in order."""
    names = [root / name for pages in parts(root).values() for name in pages]
    notebooks = [name.with_suffix(".ipynb") for name in names]
    return [path if path.exists() else path.with_suffix(".md") for path in notebooks]


def sections(notebook: NotebookNode) -> list[list[NotebookNode]]:
    """The cells, grouped under their headings. A solution stays with its exercise."""
    groups: list[list[NotebookNode]] = []
    for cell in notebook.cells:
        if not groups or (cell.cell_type == "markdown" and re.match("#{2,3} ", cell.source)):
            groups.append([])
        groups[-1].append(cell)
    return groups
