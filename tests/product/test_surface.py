"""A program written against a release keeps working."""

import json

import pytest
import surface

RELEASED = json.loads(surface.RECORD.read_text())
SECOND = json.loads((surface.ROOT / "tests" / "saved" / "surface-0.2.0.json").read_text())
pytestmark = [pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning"), pytest.mark.xdist_group("surface")]


@pytest.fixture(scope="module")
def objects():
    return surface.objects()


@pytest.mark.parametrize("kind", RELEASED["members"])
def test_names_and_signatures(kind, objects):
    for name, then in RELEASED["members"][kind].items():
        member = getattr(objects[kind], name)
        if then is None or (kind, name) == (
            "lb",
            "Fit",
        ):  # a fit comes from Model.fit; its constructor was never public
            continue
        now = surface.signature(member)
        positional = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
        if name not in ("Sample", "Family", "Design"):  # these are made by their class methods
            assert now[: len(positional)] == positional, name
            assert all(argument in now for argument in then), name
            added = [argument for argument in now if argument not in then]
            assert all(default != "required" or how.startswith("VAR") for _, how, default in added), name


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    assert set(RELEASED["flags"][command]) <= set(surface.flags(command))


@pytest.mark.parametrize("name", RELEASED["json"])
def test_json_keys(name):
    assert set(RELEASED["json"][name]) <= set(surface.json_keys(surface.COMMANDS[name]))


def test_the_second_releases_names_and_signatures():
    members = surface.public_members()
    for name, then in SECOND["members"].items():
        now = members[name]
        if then:
            positional = [argument for argument in then if argument[1].startswith("POSITIONAL")]
            assert now[: len(positional)] == positional, name
            assert all(argument in now for argument in then), name


def test_the_second_releases_flags_and_json_keys():
    for command, flags in SECOND["flags"].items():
        assert set(flags) <= set(surface.flags(command))
    for name, keys in SECOND["json"].items():
        assert set(keys) <= set(surface.json_keys(surface.LATER_COMMANDS[name]))
