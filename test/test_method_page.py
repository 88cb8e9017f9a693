"""docs/method.md leads from the paper to code that exists, and links to the glossary lead to a term."""

import pkgutil
import re

import pytest
from support import ROOT

DOCS = ROOT / "docs"
TABLE = (DOCS / "method.md").read_text(encoding="utf-8").split("## From the paper to the code")[1].split("\n## ")[0]
ROWS = [re.split(r"(?<!\\)\|", line)[1:-1] for line in TABLE.splitlines() if line.startswith("| ")][1:]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0].strip())
def test_each_result_of_the_paper_names_documented_code(row):
    names = re.findall(r"`(.*?)`", row[2])
    assert names
    for name in names:
        assert pkgutil.resolve_name(f"miwf_ros.{name}").__doc__


def test_links_to_the_glossary_lead_to_a_term():
    glossary = (DOCS / "glossary.md").read_text(encoding="utf-8")
    terms = {heading.lower().replace(" ", "-") for heading in re.findall(r"(?m)^## (.*)", glossary)}
    pages = "".join(page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *DOCS.glob("*.md")])
    links = {*re.findall(r"glossary\.md#([\w-]+)", pages), *re.findall(r"\(#([\w-]+)\)", glossary)}
    assert "nats" in links
    assert links <= terms
