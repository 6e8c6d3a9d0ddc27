import re
from dataclasses import replace

import numpy as np
import pytest

from orthons_lib import book
from orthons_lib.book.verdicts import VERDICTS, Claim, comparisons, paper_claims

NUMBERED = {
    "fig": 13,
    "table": 2,
    "algorithm": 4,
    "lemma": 2,
    "theorem": 4,
    "remark": 3,
    "corollary": 1,
}
CLAIM = Claim("Item", "", "", "", ["a < 1 and b >= 2", "c > 0"], "", requires=["d <= 5"])


def test_every_numbered_result_has_a_row_and_no_definition_does():
    wanted = {f"{kind}-{n + 1}" for kind, count in NUMBERED.items() for n in range(count)}
    assert wanted <= set(paper_claims())
    assert not any("definition" in key for key in paper_claims())


@pytest.mark.parametrize("key", paper_claims())
def test_the_words_state_every_number_that_is_tested(key):
    entry = paper_claims()[key]
    words = set(re.findall(r"\d+(?:\.\d+)?(?:e-\d+)?", entry.criterion + " " + entry.settings))
    assert {c[2] for test in (*entry.tests, *entry.requires) for c in comparisons(test)} <= words
    assert entry.verdict in VERDICTS and entry.settings
    assert entry.timed == (key == "fig-12")


@pytest.mark.parametrize(
    ("a", "b", "c", "verdict"),
    [
        ([0, 0.9], [2, 3], 1, "reproduced"),
        ([0, 1], [2, 3], 1, "partly"),
        ([0, 0.9], [2, 3], 0, "partly"),
        ([0, 1], [1, 3], [0, -1], "differs"),
    ],
)
def test_the_verdict_follows_from_the_tests(a, b, c, verdict):
    measured = {"a": a, "b": b, "c": c, "d": 5}
    assert CLAIM.judge(measured) == verdict
    assert replace(CLAIM, errata=[1]).judge(measured) == verdict.replace("reproduced", "corrected")


@pytest.mark.parametrize(
    ("change", "message"),
    [({"d": 6}, "void"), ({"c": np.nan}, "NaN"), ({"c": []}, "empty"), ({"e": 1}, "measure")],
)
def test_a_faulty_experiment_gets_no_verdict(change, message):
    with pytest.raises((ValueError, AssertionError), match=message):
        CLAIM.judge({"a": 0, "b": 2, "c": 1, "d": 5} | change)


def test_a_verdict_that_changes_fails_in_either_direction():
    book.claim("theorem-4", "as recorded", gap=1e-15)
    with pytest.raises(AssertionError, match=r"give 'differs', but .* records 'reproduced'"):
        book.claim("theorem-4", "worse", gap=0.1)
    with pytest.raises(AssertionError, match="give 'reproduced'"):
        book.claim("modes", "better", cosine=[0.95, 0.99])


def test_conditions_of_the_first_release_are_checked_but_earn_no_row(monkeypatch):
    shown = []
    monkeypatch.setattr("orthons_lib.book.claims.publish", lambda html, _: shown.append(html))
    book.claim("definition-1", "a < b", True, np.True_, verdict="differs")
    book.claim("theorem-4", "measured", gap=1e-15)
    assert "differs. a &lt; b" in shown[0]
    assert ["data-claim" in html for html in shown] == [False, True]
    with pytest.raises(AssertionError, match=r"condition \[2\] fails"):
        book.claim("theorem-4", "", True, False)
    with pytest.raises(TypeError, match="not both"):
        book.claim("theorem-4", "", True, gap=0.1)
    with pytest.raises(TypeError, match="not both"):
        book.claim("theorem-4", "", verdict="differs", gap=1e-15)


@pytest.mark.parametrize(("speedup", "verdict"), [(50, "reproduced"), (2, "differs")])
def test_run_time_is_free_to_change(speedup, verdict, capsys):
    book.claim("fig-12", "", speedup=speedup, cosine=0.9)
    assert f"Fig. 12: {verdict}" in capsys.readouterr().out
