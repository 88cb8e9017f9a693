"""Describes the public surface of the code at hand, in the terms of surface.yaml."""

import argparse
import ast
import inspect
import re
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import yaml

FOLDER = Path(__file__).parent


def released(part):
    return yaml.safe_load((FOLDER / "surface.yaml").read_text(encoding="utf-8"))[part]


def signature(function):
    """As it would be typed, less `self` and the annotations. A function as a default is written as None."""
    parameters = inspect.signature(function).parameters.values()
    plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters if parameter.name != "self"]
    plain = [one.replace(default=None) if inspect.isroutine(one.default) else one for one in plain]
    return str(inspect.Signature(plain))


def takes_every_call_of(new, old):
    """Whether the signature `new` does with each call what `old` did."""
    old_positional, old_keywords = _parameters(old)
    new_positional, new_keywords = _parameters(new)
    if new_positional[: len(old_positional)] != old_positional:
        return False
    others = set(new_positional[len(old_positional) :] + new_keywords)
    added = others - set(old_keywords)
    return others >= set(old_keywords) and all(default is not None for _, default in added)


def _parameters(text):
    """The positional parameters, and the keyword-only ones. Each is a name and its default's text, or None."""
    arguments = ast.parse(f"def f{text}: pass").body[0].args
    defaults = [None] * (len(arguments.args) - len(arguments.defaults)) + arguments.defaults
    return [
        [(name.arg, default and ast.unparse(default)) for name, default in zip(names, values, strict=True)]
        for names, values in ((arguments.args, defaults), (arguments.kwonlyargs, arguments.kw_defaults))
    ]


def parser_of(main):
    """The parser that a program's `main` builds."""

    def intercept(parser, *words):
        raise SystemExit(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_args", intercept), mock.patch("signal.signal"):
        try:
            main()
        except SystemExit as intercepted:
            return intercepted.code


def commands(parser):
    """Each command's words, with the default of each of its flags, and each choice that a flag takes."""
    flags, found = {}, {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for inner in action.choices.values():
                found |= commands(inner)
        elif action.dest != "help":
            for flag in action.option_strings or [action.metavar or action.dest]:
                flags[flag] = list(action.default) if isinstance(action.default, tuple) else action.default
                flags |= {f"{flag} {choice}": "a choice" for choice in action.choices or ()}
    return found or {parser.prog: flags}


def key_paths(value, prefix=""):
    """Every key of a JSON value, with those of nested objects as `outer.inner`."""
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    return {path for key, item in value.items() for path in {prefix + key} | key_paths(item, f"{prefix}{key}.")}


def message_fields(path):
    lines = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
    return [line for line in lines if line]


def launch_arguments(path):
    """Each argument's default, or None where it is required. Those of an included file count too."""
    if path.suffix == ".py":
        tree = ast.parse(path.read_text())
        (table,) = [node for node in ast.walk(tree) if isinstance(node, ast.Dict) and "'rviz'" in ast.unparse(node)]
        defaults = (re.sub(r"str\(SHARE / '(.*)'\)|'(.*)'", r"\1\2", ast.unparse(value)) for value in table.values)
        return {key.value: default for key, default in zip(table.keys, defaults, strict=True)}
    root, arguments = ElementTree.parse(path).getroot(), {}
    for include in root.iter("include"):
        arguments |= launch_arguments(path.with_name(Path(include.get("file")).name))
    for argument in root.findall("arg"):
        default = argument.get("default")
        arguments[argument.get("name")] = default and default.removeprefix("$(find-pkg-share miwf_ros)/")
    return arguments
