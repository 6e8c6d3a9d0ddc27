import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from pypdf import PdfReader

from publishing.pdf import write_pdf
from publishing.sources import page_sources

SOURCES = "".join(path.read_text(encoding="utf-8") for path in page_sources())


@pytest.fixture(scope="module")
def pages(built):
    """The text of each page, without its footer, which is the first line."""
    reader = PdfReader(built("orthons.pdf", "make pdf"))
    return [page.extract_text().partition("\n")[2] for page in reader.pages]


def squeezed(text):
    return re.sub(r"\s", "", text).replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff")


def test_the_contents_name_every_page_of_the_site_and_where_it_begins(pages):
    contents = squeezed("".join(pages[1:3]))
    for path in page_sources()[1:]:
        title = squeezed(re.search(r"# ([^\n\\\"]*)", path.read_text(encoding="utf-8"))[1])
        begins = [k for k, text in enumerate(pages, 1) if squeezed(text).startswith(title)]
        assert any(f"{title}{k}" in contents for k in begins), title


def test_each_exercise_points_to_its_solution(pages):
    text = squeezed("|".join(pages))
    pointers = re.findall(r"Exercise(\d+\.\d)\((?:pencil|computer).*?Solutiononpage(\d+)", text)
    assert len(pointers) == SOURCES.count("### Exercise")
    for number, page in pointers:
        assert f"Exercise{number}" in squeezed(pages[int(page) - 1])


def test_nothing_is_left_raw(pages):
    raw = re.compile(r"\\(frac|psi|tag)|Show the c|<!--")
    assert [k for k, text in enumerate(pages, 1) if raw.search(text)] == []


def test_the_site_offers_it(pages, site, open_page):
    page, _ = open_page(f"{site}/chapters/start.html")
    address = page.get_by_role("link", name="as a PDF").evaluate("link => link.href")
    assert page.request.get(address).body().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("fault", "message"),
    [('<a href="#x">x</a>', "dead link"), (r'<p class="math">\(x^{\)</p>', "not typeset")],
)
def test_a_fault_stops_the_printing(fault, message, built, tmp_path):
    (tmp_path / "_static").symlink_to(built("html/_static", "make book"))
    (tmp_path / "a.html").write_text(f"<article><h1>A</h1>{fault}</article>")
    with ThreadPoolExecutor() as pool, pytest.raises(RuntimeError, match=message):
        # One thread can run only one Playwright, and the other tests have theirs in this one.
        pool.submit(write_pdf, tmp_path, {"": ["a"]}, tmp_path / "a.pdf").result()
    assert not (tmp_path / "a.pdf").exists()
