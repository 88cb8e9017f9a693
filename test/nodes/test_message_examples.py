"""The manual's examples have the messages' real fields."""

import re

import miwf_ros.msg as msg
import pytest
import yaml
from support import ROOT

from miwf_ros.nodes.inputs.message_fields import message_type

EXAMPLES = dict(re.findall(r"(?ms)^## (\w+)$.*?```yaml\n(.*?)```", (ROOT / "docs" / "messages.md").read_text()))


def check(kind, example):
    fields = kind.get_fields_and_field_types()
    for name, value in example.items():
        assert isinstance(value, list) == fields[name].endswith((">", "]")), name
        if inner := re.search(r"\w+/\w+", fields[name]):
            for entry in value if isinstance(value, list) else [value]:
                check(message_type(inner[0]), entry)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_fits_its_message(name):
    check(getattr(msg, name), yaml.safe_load(EXAMPLES[name]))
