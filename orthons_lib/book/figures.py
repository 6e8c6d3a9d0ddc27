"""Figures and tables as HTML that looks the same in JupyterLab and on the site.

Each panel is an image of its own in a grid, so a figure re-flows on a phone and stays legible.
"""

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from IPython.display import display
from PIL import Image

# In the site's dark theme and JupyterLab's, a plot swaps light for dark and keeps its hues.
_DARK = (
    "<style>[data-theme=dark] .book-ink,[data-jp-theme-light=false] .book-ink"
    "{filter:invert(.92) hue-rotate(180deg)}</style>"
)
_TITLE = "text-align:center;font-size:.85em;line-height:1.3;margin:.2em 0"


@dataclass(frozen=True)
class Panel:
    """One image of a figure, with the range of widths, in CSS pixels, at which it reads well.

    A ``sharp`` one shows its pixels. One of ``ink`` on paper follows the theme, which a
    photograph must not.
    """

    source: str
    size: tuple[int, int]
    title: str
    alt: str
    widths: tuple[int, int]
    sharp: bool = False
    ink: bool = False

    def html(self) -> str:
        """The titled image."""
        rendering = "image-rendering:pixelated;" if self.sharp else ""
        return (
            f'<div><div style="{_TITLE}">{escape(self.title)}</div>'
            f'<img class="dark-light{" book-ink" * self.ink}" src="{self.source}" '
            f'alt="{escape(self.alt)}" width="{self.size[0]}" height="{self.size[1]}" '
            f'style="width:100%;height:auto;margin:0;padding:0;border-radius:3px;{rendering}"></div>'
        )


@dataclass(frozen=True)
class Stack:
    """Panels that stay one above another, under a heading, however a figure re-flows."""

    panels: Sequence[Panel]
    title: str = ""

    @property
    def widths(self) -> tuple[int, int]:
        """Those of the first panel."""
        return self.panels[0].widths

    def html(self) -> str:
        """The heading and the panels."""
        body = "".join(panel.html() for panel in self.panels)
        return f'<div><div style="{_TITLE};font-weight:600">{escape(self.title)}</div>{body}</div>'


Item = Panel | Stack
# A figure is a row of items, or a list of such rows.
Layout = Item | Sequence[Item | Sequence[Item]]


def encode(image: Image.Image, *, lossless: bool) -> str:
    """An image as a data address."""
    stream = io.BytesIO()
    image.save(stream, "WEBP", lossless=lossless, quality=20 if lossless else 85, method=1)
    return "data:image/webp;base64," + base64.b64encode(stream.getvalue()).decode()


def _row(panels: Sequence[Item]) -> str:
    least = max(panel.widths[0] for panel in panels)
    most = len(panels) * min(panel.widths[1] for panel in panels)
    return (
        f'<div class="book-row{" book-large" * (least > 200)}" '
        f'style="display:grid;gap:8px;align-items:end;margin:0 auto 8px;max-width:{most}px;'
        f'grid-template-columns:repeat(auto-fit,minmax(min({least}px,100%),1fr))">'
        + "".join(panel.html() for panel in panels)
        + "</div>"
    )


def layout_html(layout: Layout) -> str:
    """The panels of a figure. Loose panels that follow one another share a row."""
    rows: list[list[Item]] = [[]]
    for item in [layout] if isinstance(layout, Item) else layout:
        if isinstance(item, Item):
            rows[-1].append(item)
        else:
            rows += [list(item), []]
    return _DARK + "".join(_row(row) for row in rows if row)


def caption_html(caption: str, tag: str = "figcaption") -> str:
    """The style that all captions share."""
    style = (
        "font-size:.9em;font-weight:400;text-align:left;margin:.3em 0;color:inherit;max-width:52em"
    )
    return f'<{tag} style="{style}">{escape(caption)}</{tag}>'


def publish(html: str, text: str) -> None:
    """Display HTML, with plain text for places that cannot show it."""
    display({"text/html": html, "text/plain": text}, raw=True)


def show(*layout: Item | Sequence[Item], caption: str) -> None:
    """Display panels, or rows of panels, above a caption."""
    body = layout_html(layout) + caption_html(caption)
    publish(f'<figure style="margin:.5em 0;display:block;max-width:820px">{body}</figure>', caption)


def table(columns: dict[str, str], rows: Iterable[Iterable[Any]], *, caption: str) -> None:
    """Display rows under headings, each of which maps to a format such as ``".2f"``."""

    def cell(tag: str, text: str, spec: str) -> str:
        wrap = "nowrap" if tag == "td" and spec else "normal"
        style = f"padding:.2em .5em;white-space:{wrap};text-align:{'right' if spec else 'left'}"
        return f'<{tag} style="{style}">{escape(text)}</{tag}>'

    def line(row: Iterable[Any]) -> str:
        pairs = zip(row, columns.values(), strict=True)
        cells = [
            cell("td", v if isinstance(v, str) else format(v, spec), spec) for v, spec in pairs
        ]
        return f"<tr>{''.join(cells)}</tr>"

    head = "".join(cell("th", name, spec) for name, spec in columns.items())
    publish(
        '<div class="book-table" style="overflow-x:auto" tabindex="0">'
        f'<table style="margin:0;table-layout:auto"><thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(map(line, rows))}</tbody></table></div>{caption_html(caption, 'p')}",
        caption,
    )
