import os
import shutil
import subprocess
import sys

import pytest

from publishing import repository
from publishing.sources import ROOT


@pytest.mark.parametrize(
    ("remote", "expected"),
    [
        ("https://example.org/course/book.git\n", "https://example.org/course/book"),
        ("https://name:se@cret@example.org:8443/a/b/c/", "https://example.org:8443/a/b/c"),
        ("git@example.org:course/book.git", "https://example.org/course/book"),
        ("ssh://git@example.org:2222/course/book.git", "https://example.org/course/book"),
        ("", None),
        ("/home/me/book", None),
        ("file:///home/me/book", None),
        ("C:/book", None),
        ("me@laptop:/home/me/book", None),
        ('https://example.org/"><b>', None),
    ],
)
def test_a_remote_becomes_a_web_address_without_secrets(remote, expected):
    assert repository.web_address(remote) == expected


def test_the_address_comes_from_the_environment_or_else_from_git(tmp_path, monkeypatch):
    address = repository.address.__wrapped__
    monkeypatch.delenv("ORTHONS_REPOSITORY", raising=False)
    assert address(tmp_path) is None
    (tmp_path / ".git").mkdir()
    (tmp_path / ".git" / "config").write_text('[remote "origin"]\nurl = git@example.org:a/b.git\n')
    assert address(tmp_path) == "https://example.org/a/b"
    for named, expected in (("https://example.org/c", "https://example.org/c"), ("", None)):
        monkeypatch.setenv("ORTHONS_REPOSITORY", named)
        assert address(tmp_path) == expected
    monkeypatch.setenv("ORTHONS_REPOSITORY", "my book")
    with pytest.raises(ValueError, match="ORTHONS_REPOSITORY"):
        address(tmp_path)


def test_binder_is_told_the_repository_and_the_notebook():
    link = repository.binder_link("https://github.com/a/b", "chapters/c.ipynb")
    assert link == "https://mybinder.org/v2/gh/a/b/HEAD?urlpath=lab/tree/chapters/c.ipynb"
    link = repository.binder_link("https://example.org/a/b", "c.ipynb")
    assert "/v2/git/https%3A%2F%2Fexample.org%2Fa%2Fb/HEAD?" in link


@pytest.mark.parametrize("address", ["https://example.org/course/book", ""])
def test_the_site_shows_both_links_or_neither(address, tmp_path):
    shutil.copytree(ROOT / "publishing", tmp_path / "publishing")
    shutil.copytree(ROOT / "chapters", tmp_path / "chapters")
    shutil.copy(ROOT / "lab.json", tmp_path)
    config = (ROOT / "_config.yml").read_text()
    (tmp_path / "_config.yml").write_text(config.replace("notebooks: force", 'notebooks: "off"'))
    toc = "format: jb-book\nroot: chapters/start\nchapters:\n- file: chapters/00_tour\n"
    (tmp_path / "_toc.yml").write_text(toc)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build", "."]
    environment = os.environ | {"ORTHONS_REPOSITORY": address}
    subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    start, tour = (
        (tmp_path / "_build" / "html" / "chapters" / name).read_text(encoding="utf-8")
        for name in ("start.html", "00_tour.html")
    )
    assert (f"git clone {address}" in start) == bool(address)
    for page in (start, tour):
        assert ("lab/tree/chapters/00_tour.ipynb" in page) == bool(address)
        assert ('href="https://example.org/course/book"' in page) == bool(address)
        assert ("mybinder.org" in page) == bool(address)
