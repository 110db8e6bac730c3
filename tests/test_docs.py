"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import rwl_core
from rwl_core.cli import main
from rwl_core.methods.registry import METHODS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """A worked example's blocks make one script. Elsewhere each block stands alone."""
    blocks = re.findall(r"```(python|sh)\n(.*?)```", text(page), re.DOTALL)
    whole = [("python", "".join(code for _, code in blocks))]
    return whole if page.stem.startswith("example-") else blocks


EXAMPLES = [
    pytest.param(language, code, id=f"{page.stem}-{language}")
    for page in PAGES
    for language, code in examples(page)
    if language == "python" or code.startswith("rwl ")
]


@pytest.mark.quick_refits
@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_an_example_runs(language, code, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    if language == "python":
        exec(code, {})
    else:
        for command in code.replace("\\\n", "").splitlines():
            assert main(shlex.split(command)[1:]) == 0, capsys.readouterr().err
    assert capsys.readouterr().out


def test_there_are_examples_in_both_languages():
    assert {example.values[0] for example in EXAMPLES} == {"python", "sh"}


def test_links_lead_to_files_and_headings():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\(([^)]+)\)", text(page))]
    assert links
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), (page.name, link)
        if anchor:
            headings = re.findall(r"^#+ (.+)", text(target), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
            ], link


def test_every_public_name_and_method_is_described():
    described = re.findall(r"`(\w+)", text(ROOT / "docs/library.md"))
    assert set(rwl_core.__all__) - set(described) == set()
    documented = re.findall(r"auto\w+:: (\w+)", text(ROOT / "docs/reference.rst"))
    assert set(rwl_core.__all__) - set(documented) == set()
    assert [name for name in METHODS if f"`{name}`" not in text(ROOT / "docs/method.md")] == []
