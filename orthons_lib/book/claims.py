"""The call with which a notebook puts its measurements to one of the paper's claims."""

import json
from collections.abc import Mapping
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from .figures import publish
from .verdicts import VERDICTS, comparisons, outcomes, paper_claims

_COLOURS = {
    "reproduced": "#009E73",
    "corrected": "#56B4E9",
    "partly": "#E69F00",
    "differs": "#D55E00",
}


def _span(values: ArrayLike) -> str:
    low, high = (f"{end(np.asarray(values, dtype=np.float64)):.3g}" for end in (np.min, np.max))
    return low if low == high else f"{low} to {high}"


def _tally(test: str, measured: Mapping[str, ArrayLike]) -> str:
    held = outcomes(test, measured)
    spans = "; ".join(_span(measured[name]) for name, _, _ in comparisons(test))
    return f"<code>{escape(test)}</code> in {held.sum()} of {held.size} (measured: {spans})"


def _asserted(key: str, computed: str, holds: tuple[object, ...], verdict: str) -> None:
    if failed := [k for k, condition in enumerate(holds, start=1) if not condition]:
        raise AssertionError(f"{key}: condition {failed} fails; computed: {computed}")
    text = f"{key}: {VERDICTS[verdict]}. {computed}"
    publish(f"<p>{escape(text)}</p>", text)


def claim(
    key: str, computed: str, *holds: object, verdict: str = "reproduced", **measured: ArrayLike
) -> None:
    """Show the verdict that the measurements earn, and fail if it is not the recorded one.

    ``computed`` says in words what was found. It has no bearing on the verdict.

    Notebooks of the first release give conditions that must hold and a ``verdict`` of their own,
    in place of measurements. That is shown, but does not count for the scorecard.
    """
    if measured and (holds or verdict != "reproduced"):
        raise TypeError(f"{key}: give measurements, or conditions and a verdict, but not both")
    if holds:
        return _asserted(key, computed, holds, verdict)
    entry = paper_claims()[key]
    verdict = entry.judge(measured)
    lines = {
        "The paper": escape(entry.says),
        "Criterion": escape(entry.criterion),
        "Settings": escape(entry.settings),
        "Corrected by": ", ".join(f"erratum {number}" for number in entry.errata),
        "Found": escape(computed),
        "Tests": "<br>".join(_tally(test, measured) for test in entry.tests),
    }
    record = escape(json.dumps({"key": key, "computed": computed, "verdict": verdict}))
    body = "".join(f"<br><i>{label}:</i> {text}" for label, text in lines.items() if text)
    publish(
        f'<p id="claim-{key}" data-claim="{record}" style="border-left:4px solid '
        f'{_COLOURS[verdict]};padding:.2em .7em;margin:.4em 0 .8em;font-size:.92em">'
        f"<b>{escape(entry.item)}: {VERDICTS[verdict]}.</b>{body}</p>",
        f"{entry.item}: {VERDICTS[verdict]}. {computed}",
    )
    if verdict != entry.verdict and not entry.timed:
        raise AssertionError(
            f"{entry.item}: the tests give '{verdict}', but claims.toml records '{entry.verdict}'. "
            f"Mend the code or change the verdict, never the criterion. Found: {computed}"
        )
