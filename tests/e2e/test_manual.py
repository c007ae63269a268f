"""The README's first steps do what it says, and the manual's links lead somewhere."""

import json
import re

import pytest

from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_readmes_questions_get_the_outcomes_that_it_gives(launch):
    steps = re.findall(r'reprise ask "(.*)" +# (\w+)', PAGES[0].read_text())
    assert "semantic" in [outcome for _, outcome in steps]
    server = launch.serve()
    for question, outcome in steps:
        assert json.loads(server.verb("ask", "--json", question).stdout)["outcome"] == outcome


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
