"""One cell, two sliders: a live widget in JupyterLab, and precomputed frames on the site.

The cell's output holds both. JupyterLab prefers the widget; the site is told to ignore
widgets, and ``chapters/_static/slider.js`` animates the frames.
"""

import json
import math
import re
from collections.abc import Callable, Iterable
from html import escape
from itertools import product
from typing import Any

import ipywidgets
from IPython.display import display

from .figures import Layout, caption_html, layout_html

Draw = Callable[..., Layout]
_MOST_FRAMES = 60


class Control:
    """A slider's label, the values that it offers, and the index of the one it starts at.

    ``printed`` lists the indices at which the PDF shows it, if that is not the start.
    """

    def __init__(
        self, label: str, values: Iterable[Any], start: int = 0, *, printed: Iterable[int] = ()
    ) -> None:
        self.label, self.values = label, list(values)
        if len(self.values) < 2:
            raise ValueError(f"the control '{label}' needs at least two values")
        self.start = range(len(self.values))[start]
        self.printed = [k % len(self.values) for k in printed] or [self.start]
        self.texts = [v if isinstance(v, str) else f"{v:g}" for v in self.values]


def _frame(draw: Draw, controls: dict[str, Control], position: Iterable[int]) -> str:
    values = {name: control.values[k] for (name, control), k in zip(controls.items(), position)}
    try:
        return layout_html(draw(**values))
    except Exception as error:
        error.add_note(f"at the slider position {values}")
        raise


def static_slider(draw: Draw, controls: dict[str, Control], caption: str) -> str:
    """HTML that holds the figure at every position. An image that recurs is stored once."""
    if math.prod(len(control.values) for control in controls.values()) > _MOST_FRAMES:
        raise ValueError(f"a slider may have at most {_MOST_FRAMES} positions; offer fewer values")
    positions = product(*(range(len(control.values)) for control in controls.values()))
    frames = {position: _frame(draw, controls, position) for position in positions}
    images: dict[str, int] = {}
    slim = [
        re.sub(
            r'src="(data:[^"]*)"', lambda m: f'src="@{images.setdefault(m[1], len(images))}"', frame
        )
        for frame in frames.values()
    ]
    texts = [control.texts for control in controls.values()]
    data = json.dumps({"frames": slim, "images": list(images), "texts": texts})
    data = data.replace("<", "\\u003c")
    inputs = "".join(
        f'<label><span>{escape(c.label)}</span><input type="range" min="0" '
        f'max="{len(c.values) - 1}" value="{c.start}" autocomplete="off" '
        f'data-printed="{" ".join(map(str, c.printed))}" '
        f'aria-label="{escape(c.label)}"><output>{escape(c.texts[c.start])}</output></label>'
        for c in controls.values()
    )
    first = frames[tuple(control.start for control in controls.values())]
    return (
        f'<figure class="book-slider">{inputs}<div class="frame">{first}</div>'
        f'{caption_html(caption)}<script type="application/json">{data}</script></figure>'
    )


def live_slider(draw: Draw, controls: dict[str, Control], caption: str) -> ipywidgets.VBox:
    """A widget that calls ``draw`` again whenever a control moves."""
    handles = [
        ipywidgets.SelectionSlider(
            options=[(text, k) for k, text in enumerate(control.texts)],
            value=control.start,
            description=control.label,
            style={"description_width": "10em"},
            layout={"width": "min(95%, 40em)"},
        )
        for control in controls.values()
    ]
    view = ipywidgets.HTML(layout={"max_width": "820px"})

    def redraw(_: object = None) -> None:
        try:
            view.value = _frame(draw, controls, [handle.value for handle in handles])
        except Exception as error:  # A callback's traceback would go to a log that nobody reads.
            view.value = f"<pre>{escape(f'{type(error).__name__}: {error}')}</pre>"

    for handle in handles:
        handle.observe(redraw, "value")
    redraw()
    return ipywidgets.VBox([*handles, view, ipywidgets.HTML(caption_html(caption, "p"))])


def slider(caption: str, **controls: Control) -> Callable[[Draw], Draw]:
    """Decorate a function that returns panels, to show it with a slider for each argument.

    Every position is drawn at once, so an exception at any of them fails the cell.
    """

    def decorate(draw: Draw) -> Draw:
        html = static_slider(draw, controls, caption)
        bundle = live_slider(draw, controls, caption)._repr_mimebundle_()
        display(bundle | {"text/html": html, "text/plain": caption}, raw=True)
        return draw

    return decorate
