"""The ``scorecard`` directive: a table of the claims that the notebooks judged as they ran."""

import json
import re
from collections import Counter
from html import escape, unescape
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from orthons_lib.book.verdicts import VERDICTS, paper_claims

logger = logging.getLogger(__name__)


class Placeholder(nodes.General, nodes.Element):
    """Stands in for the table until every notebook has been executed."""


class Scorecard(SphinxDirective):
    """Put the scorecard here."""

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        return [Placeholder()]


def collect(app: Sphinx, doctree: nodes.document) -> None:
    """Keep the claims in a page's outputs with that page's metadata."""
    html = "".join(node.astext() for node in doctree.findall(nodes.raw))
    records = [json.loads(unescape(text)) for text in re.findall(r'data-claim="([^"]*)"', html)]
    app.env.metadata[app.env.docname]["claims"] = records


def fill(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Replace the placeholder. A claim that no notebook judged is a warning, so an error."""
    for placeholder in list(doctree.findall(Placeholder)):
        found = {
            record["key"]: (name, record)
            for name, metadata in app.env.metadata.items()
            for record in metadata.get("claims", [])
        }
        rows, doubtful = [], []
        for key, entry in paper_claims().items():
            if key not in found:
                logger.warning("no notebook judged the claim '%s'", key)
                continue
            name, record = found[key]
            link = f"{app.builder.get_relative_uri(page, name)}#claim-{key}"
            errata = "".join(f"; erratum {number}" for number in entry.errata)
            if record["verdict"] in ("partly", "differs"):
                doubtful.append(f'<a href="{link}">{escape(entry.item)}</a>')
            rows.append(
                f'<tr><th scope="row"><a href="{link}">{escape(entry.item)}</a></th>'
                f'<td data-label="Paper">{escape(entry.says)}'
                f"<small><i>Criterion:</i> {escape(entry.criterion)}</small></td>"
                f'<td data-label="This build">{escape(record["computed"])}'
                f"<small><i>Settings:</i> {escape(entry.settings)}</small></td>"
                f'<td class="{record["verdict"]}">{VERDICTS[record["verdict"]]}{errata}</td></tr>'
            )
        counts = Counter(record["verdict"] for _, record in found.values())
        tally = "; ".join(f"{text}: <b>{counts[verdict]}</b>" for verdict, text in VERDICTS.items())
        html = (
            f"<p>This build checked {len(rows)} claims ({tally}). Those that do not hold in full: "
            f'{", ".join(doubtful)}.</p><table class="scorecard">'
            "<thead><tr><th>Item</th><th>The paper</th><th>This build</th><th>Verdict</th></tr>"
            f"</thead><tbody>{''.join(rows)}</tbody></table>"
        )
        placeholder.replace_self(nodes.raw("", html, format="html"))


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.add_directive("scorecard", Scorecard)
    app.connect("doctree-read", collect)
    app.connect("doctree-resolved", fill)
    return {"parallel_read_safe": True}
