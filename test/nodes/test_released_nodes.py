"""The running nodes keep the topics, services and parameters that have been released. Additions are fine."""

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from released import surface

from miwf_ros.nodes.demo import main as demo

VEHICLE = {"speed": 3, "alpha": 2000, "beta": 100, "noise": 0.5}
CAMERAS = {"sensors": [[5, 8], [8, 8]], "active": 1, "sensor": "position", "sigma": 0.1, "period": 0.1, "reach": 5}


def links(rig, node):
    """Its topics and services, each as `way name type`."""
    rig.discover(node)
    ways = {
        "out": rig.node.get_publisher_names_and_types_by_node,
        "in": rig.node.get_subscriber_names_and_types_by_node,
        "service": rig.node.get_service_names_and_types_by_node,
    }
    return {
        f"{way} {name.removeprefix(f'{rig.namespace}/')} {kind}"
        for way, listing in ways.items()
        for name, kinds in listing(node, rig.namespace)
        for kind in kinds
    }


def values(rig, node, names):
    answer = rig.call(GetParameters, f"{node}/get_parameters", names=list(names))
    return dict(zip(names, map(parameter_value_to_python, answer.values), strict=True))


def test_the_nodes_keep_their_topics_and_parameters(rig):
    folder = surface.FOLDER / "problems"
    problems = {
        "network": rig.problem(folder / "network.yaml", vehicle=VEHICLE),
        "search": rig.problem(folder / "search.yaml", network=CAMERAS, horizon=2, intervals=2),
    }
    nodes = surface.released("nodes")
    for name, node in nodes.items():
        problem = problems[node.get("problem", "network")]
        rig.start(node.get("program", name), problem, "-r", f"__node:={name}", **node.get("started_with", {}))
    for name, node in nodes.items():
        defaults = node.get("parameters", {})
        assert rig.parameters(name) >= {"problem", *defaults}
        assert values(rig, name, defaults) == defaults
        rig.until(lambda name=name, node=node: links(rig, name) >= set(node["links"]))


def test_the_demo_keeps_its_flags():
    assert surface.commands(surface.parser_of(demo))["demo"].items() >= surface.released("demo").items()
