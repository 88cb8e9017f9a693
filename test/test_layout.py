"""Imports point one way, and the manual's Python runs."""

import ast
import re

import pytest
from support import ROOT

PACKAGE = ROOT / "miwf_ros"
# Each may import only from those after it.
LAYERS = (
    "nodes cli plots studies api simulation robot fitting problem recordings planning scheduling estimation "
    "information models workers arrays tuning limits errors"
)
ROS = re.compile(r"rclpy|tf2_ros|\w+_(msgs|srvs|interfaces)|miwf_ros\.(msg|action)")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS.split())
def test_imports_point_one_way_and_only_nodes_import_ros(layer):
    below = LAYERS.split()[LAYERS.split().index(layer) :]
    files = list((PACKAGE / layer).rglob("*.py")) or [PACKAGE / f"{layer}.py"]
    for name in (name for file in files for name in imports(file)):
        if ROS.match(name):
            assert layer == "nodes", name
        elif name.startswith("miwf_ros."):
            assert name.split(".")[1] in below, name


def test_every_part_has_a_layer():
    assert {path.stem for path in PACKAGE.glob("[a-z]*")} == {*LAYERS.split(), "examples"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_snippets_run_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    """A YAML block that starts with `# NAME.yaml` is saved under that name first."""
    monkeypatch.chdir(tmp_path)
    text, scope = page.read_text(), {}
    for block, name in re.findall(r"(?s)```yaml\n(# (\w+\.yaml).*?)```", text):
        (tmp_path / name).write_text(block)
    for block in re.findall(r"(?s)```python\n(.*?)```", text):
        exec(block, scope)
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
