"""The table of all claims: as measured on the site, and as recorded in JupyterLab."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import NamedTuple

from .figures import publish
from .verdicts import VERDICTS, paper_claims


class Finding(NamedTuple):
    """Where a claim is judged, its verdict, and in words what was found."""

    link: str
    verdict: str
    computed: str = ""


def scorecard_html(findings: Mapping[str, Finding], opening: str) -> str:
    """A tally that begins with ``opening``, and a row for each finding."""
    rows, doubtful = [], []
    left = 'style="text-align:left;vertical-align:top"'
    for key, (link, verdict, computed) in findings.items():
        entry = paper_claims()[key]
        item = f'<a href="{link}">{escape(entry.item)}</a>'
        errata = "".join(f"; erratum {number}" for number in entry.errata)
        if verdict in ("partly", "differs"):
            doubtful.append(item)
        rows.append(
            f'<tr><th scope="row" {left}>{item}</th>'
            f'<td data-label="Paper" {left}>{escape(entry.says)} '
            f"<small><i>Criterion:</i> {escape(entry.criterion)}</small></td>"
            f'<td data-label="This build" {left}>{escape(computed)} '
            f"<small><i>Settings:</i> {escape(entry.settings)}</small></td>"
            f'<td class="{verdict}" {left}>{VERDICTS[verdict]}{errata}</td></tr>'
        )
    counts = Counter(finding.verdict for finding in findings.values())
    tally = "; ".join(f"{text}: <b>{counts[verdict]}</b>" for verdict, text in VERDICTS.items())
    head = "".join(f"<th {left}>{name}</th>" for name in ("Item", "The paper", "Test", "Verdict"))
    return (
        f"<p>{opening} {len(rows)} claims ({tally}). Those that do not hold in full: "
        f'{", ".join(doubtful)}.</p><table class="scorecard"><thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table>"
    )


def scorecard() -> None:
    """Show the recorded verdicts, each linked to the cell that judges it in a notebook nearby."""
    links = {
        key: f"{path.name}#cell-id={cell['id']}"
        for path in sorted(Path().glob("*.ipynb"), key=lambda path: -len(path.name))  # copies first
        for cell in json.loads(path.read_bytes())["cells"]
        for key in re.findall(r'book\.claim\(\s*"([\w-]+)', "".join(cell["source"]))
    }
    if missing := sorted(paper_claims().keys() - links.keys()):
        raise FileNotFoundError(f"no notebook in {Path.cwd()} judges the claim '{missing[0]}'")
    findings = {key: Finding(links[key], entry.verdict) for key, entry in paper_claims().items()}
    opening = (
        "Nothing is measured here; for that, follow a link and run its notebook. On record are"
    )
    publish(scorecard_html(findings, opening), f"The recorded verdicts on {len(findings)} claims.")
