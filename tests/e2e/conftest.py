"""Fixtures of the end-to-end tests, which run the programs installed under $ROAMCAST_PREFIX."""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness", "hosts")

from harness import RELEASES, SOURCE, Mesh  # noqa: E402
from roamcast_lab import system  # noqa: E402
from roamcast_lab.daemon import Programs  # noqa: E402

MESHES = pytest.StashKey()


def pytest_addoption(parser):
    parser.addoption("--forwarding", default="bpf", choices=("bpf", "user", "mroute", "auto"),
                     help="the back end that the daemons use (default: bpf)")
    parser.addoption("--fewer", action="store_true",
                     help="run each value of a test's parameters, but not each combination")


def pytest_configure():
    system.interrupt_on_termination()


def pytest_generate_tests(metafunc):
    """Runs a test that uses an earlier release once for each, or for those that it names."""
    if "release" in metafunc.fixturenames:
        marker = metafunc.definition.get_closest_marker("releases")
        metafunc.parametrize("release", marker.args if marker else RELEASES)


def back_ends_of(item):
    """Those that the test names. With none, it is meant for all."""
    marker = item.get_closest_marker("forwarding")
    return marker.args if marker else ()


def mark_those_that_need_the_kernel(config, items):
    lines = Path(__file__).with_name("mroute.txt").read_text().splitlines()
    listed = {line for line in lines if line and not line.startswith("#")}
    for item in items:
        if item.nodeid in listed or "mroute" in back_ends_of(item):
            item.add_marker("needs_the_kernel")
    unknown = listed - {item.nodeid for item in items}
    if unknown and config.getoption("forwarding") == "mroute" and all(
            map(os.path.isdir, config.args)):
        raise pytest.UsageError(f"mroute.txt names tests that do not exist: {sorted(unknown)}")


def fewest_with_every_value(cases):
    """Picks cases of one test until each value of each parameter has met the newest release.

    On the air it must meet each release. Elsewhere the newest has kept the older ones' promises.
    """
    def values(item):
        chosen = item.callspec.params if hasattr(item, "callspec") else {"": 0}
        release = chosen.get("release")
        if release in RELEASES[:-1] and item.path.name == "test_compat_control.py":
            return {release}
        return {(name, repr(value), release) for name, value in chosen.items()}

    picked, missing = [], set().union(*map(values, cases))
    while missing:
        # Among equals it takes the values that are used least, so that they take turns.
        picked.append(max(cases, key=lambda item: (
            len(values(item) & missing), -sum(len(values(item) & values(p)) for p in picked))))
        missing -= values(picked[-1])
    return picked


def leave_out_combinations(config, items):
    """All protocols run on `bpf`, so on `user` a test with many cases runs every second one."""
    tests = {}
    for item in items:
        tests.setdefault(item.function, []).append(item)
    picked = {item for cases in tests.values() for item in fewest_with_every_value(cases)}
    if config.getoption("forwarding") == "user":
        picked = {item for cases in tests.values() for item in cases[::1 + (len(cases) > 6)]}
    config.hook.pytest_deselected(items=[item for item in items if item not in picked])
    items[:] = [item for item in items if item in picked]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Leaves out the tests that are meant for another back end."""
    def is_meant(item):
        return not back_ends_of(item) or config.getoption("forwarding") in back_ends_of(item)

    mark_those_that_need_the_kernel(config, items)
    config.hook.pytest_deselected(items=[item for item in items if not is_meant(item)])
    items[:] = filter(is_meant, items)
    if config.getoption("fewer"):
        leave_out_combinations(config, items)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    report = (yield).get_result()
    if report.failed and call.when != "teardown":
        for mesh in item.stash.get(MESHES, []):
            report.sections.append(("daemons' logs", mesh.logs()))
            report.sections.append(("daemons' groups and counters", mesh.states()))


@pytest.fixture(scope="session")
def programs():
    """programs.find("roamcastd") is the installed program's path."""
    if "ROAMCAST_PREFIX" not in os.environ:
        pytest.fail("set ROAMCAST_PREFIX to the prefix of an installation", pytrace=False)
    return Programs.under(Path(os.environ["ROAMCAST_PREFIX"]).resolve())


@pytest.fixture
def old_programs(release):
    """The programs of an earlier release, which today's have promised to work with."""
    variable = f"ROAMCAST_PREFIX_{release}"
    if not os.environ.get(variable):
        pytest.skip(f"{variable} names no installation of that release, "
                    "which scripts/test can build only from git's history")
    return Programs.under(Path(os.environ[variable]).resolve())


@pytest.fixture(scope="session")
def forwarding(pytestconfig):
    return pytestconfig.getoption("forwarding")


@pytest.fixture(scope="session")
def privileges():
    try:
        system.require_privileges()
    except system.LabError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def data():
    """The folder of public test files."""
    folder = Path(os.environ.get("ROAMCAST_DATA", SOURCE.parent / "shared/data"))
    if not folder.is_dir():
        pytest.skip(f"no test data in {folder}; set ROAMCAST_DATA")
    return folder


@pytest.fixture(scope="session")
def nrlsmf():
    """The path of the peer's binary."""
    if not os.environ.get("NRLSMF"):
        pytest.skip("NRLSMF does not name the peer's binary")
    return Path(os.environ["NRLSMF"])


@pytest.fixture
def make_mesh(request, privileges, programs, forwarding):
    """make_mesh(topology) brings up a Mesh. A daemon that crashes on it fails the test."""
    meshes = request.node.stash.setdefault(MESHES, [])
    with ExitStack() as stack:
        def make(topology):
            meshes.append(stack.enter_context(Mesh(topology, programs, forwarding)))
            return meshes[-1]

        yield make
        faults = [fault for mesh in meshes for fault in mesh.end_daemons()]
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)
