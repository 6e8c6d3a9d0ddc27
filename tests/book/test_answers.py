import numpy as np
import pytest
import sympy as sp

from orthons_lib import book
from orthons_lib.book import answers
from orthons_lib.book.answers import Answer, encode

RATE = Answer("rate", "the rate", -0.625, 0.003, "Divide by dt.")
SHARE = Answer("share", "the share", 0.193, 0.006, "Take the norm.")


@pytest.fixture
def said(monkeypatch):
    texts = []
    monkeypatch.setattr(answers, "publish", lambda _, text: texts.append(text))
    check = book.SelfCheck(encode({"2.4": [RATE, SHARE]}))

    def say(number="2.4", **results):
        check(number, **results)
        return texts.pop()

    return say


@pytest.mark.parametrize(
    "value", [-0.626, np.float32(-0.625), [[-0.625]], -0.625 + 1e-17j, sp.Rational(-5, 8)]
)
def test_a_right_answer_may_come_in_any_form(value, said):
    assert "Well done" in said(rate=value, share=0.19)


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ({"rate": ..., "share": ...}, "no answer yet"),
        ({"rate": -0.625, "share": ...}, "rate: ✓ Right.\nshare: No answer yet."),
        ({"rate": -0.625}, "share: No answer yet."),
        ({"rate": -0.63, "share": 0.193}, "Divide by dt."),
        ({"rate": -0.625 + 0.1j}, "Divide by dt."),
        ({"rate": 0.625}, "look at its sign"),
        ({"share": 19.3}, "per cent"),
        ({"rate": [-0.625, -0.625]}, "holds 2"),
        ({"rate": []}, "holds 0"),
        ({"rate": np.nan}, "division by zero"),
        ({"rate": "fast"}, "type str"),
        ({"rate": np.mean}, "should be a number"),
        ({"rate": 2 * sp.Symbol("p")}, "still contains p"),
        ({"speed": 1}, "names to use are rate, share"),
        ({"number": "9.9"}, "self-checks for 2.4"),
    ],
)
def test_anything_else_gets_advice_that_keeps_the_secret(results, expected, said):
    text = said(**results)
    assert expected in text and "Well done" not in text
    assert "0.193" not in text


def test_a_solution_must_give_the_recorded_answer():
    record = {"asks": "the rate", "expected": -0.625, "within": 0.003, "hint": "Divide by dt."}
    book.answer("rate", -0.624, **record)
    with pytest.raises(AssertionError, match="'rate' is about"):
        book.answer("rate", -0.62, **record)
