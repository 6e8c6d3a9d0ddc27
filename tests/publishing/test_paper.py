import numpy as np
from bs4 import BeautifulSoup

from orthons_lib import book
from orthons_lib.book.sliders import static_slider
from publishing.paper import still_slider


def test_a_slider_is_printed_at_the_positions_that_it_names():
    controls = {
        "a": book.Control("a", [1, 2], 1),
        "b": book.Control("b", [3, 4, 5], printed=[2, 1]),
    }
    html = static_slider(lambda a, b: book.picture(np.eye(b), f"{a} and {b}"), controls, "Words.")
    figure = BeautifulSoup(html, "html.parser").figure
    still_slider(figure)
    assert [label.text for label in figure.select(".position")] == ["a: 2 · b: 5", "a: 2 · b: 4"]
    assert [image["alt"][-7:] for image in figure.select("img")] == ["2 and 5", "2 and 4"]
    assert figure.img["src"] == book.picture(np.eye(5), "").source
    assert figure.figcaption.text == "Words." and not figure.select("input")
