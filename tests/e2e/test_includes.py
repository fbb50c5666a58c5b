"""scripts/check-includes, which lint runs, on the tree and on a copy with one wrong include."""

import shutil

import pytest

from harness import SOURCE, run

pytestmark = pytest.mark.lab_only


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    copy = tmp_path_factory.mktemp("tree")
    shutil.copytree(SOURCE / "src", copy / "src")
    (copy / "scripts").mkdir()
    shutil.copy(SOURCE / "scripts/check-includes", copy / "scripts")
    return copy


def test_the_tree_passes():
    result = run(SOURCE / "scripts/check-includes")
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("path, header, cause", [
    ("odmrp/new.c", '"common/node/private.h"', "private to the core"),
    ("maodv/tree/new.h", '"common/forward/private.h"', "private to the core"),
    ("odmrp/new.c", '"common/gateway/lan.h"', "private to the core"),
    ("odmrp/new.c", '"common/node/host.h"', "for hosts"),
    ("odmrp/new.c", '"maodv/maodv.h"', "odmrp may not depend on maodv"),
    ("odmrp/new.c", '"linux/tc.h"', "odmrp may not depend on linux"),
    ("odmrp/new.c", "<unistd.h>", "operating system"),
    ("odmrp/new.c", '"config.h"', "nothing from configure"),
    ("odmrp/new.c", '"../common/node/private.h"', "its path below src/"),
    ("odmrp/new.c", '"common/node/./host.h"', "its path below src/"),
    ("odmrp/new.c", '"common/node//host.h"', "its path below src/"),
    ("odmrp/new.c", '"common/node/node.c"', "only headers"),
    ("odmrp/new.c", "HEADER", "its path below src/"),
    ("novel/new.c", '"common/node/private.h"', "private to the core"),
    ("common/node/new.h", '"common/node/private.h"', "pass it on"),
    ("common/node/new.h", '"common/node/host.h"', "pass it on"),
    ("common/node/new.c", '"linux/netlink.h"', "common may not depend on linux"),
    ("common/node/new.c", "<linux/if_ether.h>", "operating system"),
    ("common/node/new.c", "<sys/socket.h>", "operating system"),
    ("common/node/new.c", '"unistd.h"', "its path below src/"),
    ("common/node/new.c", '"maodv/maodv.h"', "common may not depend on maodv"),
    ("common/repair/new.c", '"common/link/private.h"', "private to the room link"),
    ("common/forward/new.c", '"common/link/private.h"', "private to the room link"),
    ("common/forward/new.c", '"common/repair/repair.h"', "room forward may not depend on repair"),
    ("common/link/new.c", '"common/forward/flow.h"', "room link may not depend on forward"),
    ("common/load/new.c", '"common/link/link.h"', "room load may not depend on link"),
    ("common/novel/new.c", '"common/link/link.h"', "room novel may not depend on link"),
    ("common/lib/new.c", '"common/node/node.h"', "only itself"),
    ("common/lib/new.c", '"rfc5444/reader.h"', "only itself"),
    ("rfc5444/new.c", '"common/lib/wire.h"', "rfc5444 may not depend on common"),
    ("sim/new.cc", '"roamcastd/daemon.h"', "sim may not depend on roamcastd"),
    ("sim/new.cc", '"linux/tc.h"', "sim may not depend on linux"),
    ("roamcastctl/new.c", '"roamcastd/server.h"', "roamcastctl may not depend on roamcastd"),
    ("roamcastd/new.c", '"common/node/private.h"', "private to the core"),
])
def test_wrong_include_is_named_with_its_cause(tree, path, header, cause):
    file = tree / "src" / path
    file.parent.mkdir(exist_ok=True)
    file.write_text(f"#include <stdint.h>\n# include {header}\n")
    result = run(tree / "scripts/check-includes", file)
    file.unlink()
    assert result.returncode == 1 and len(result.stderr.splitlines()) == 1
    assert result.stderr.startswith(f"src/{path}:2: ") and cause in result.stderr


def test_whole_tree_is_searched_when_no_file_is_named(tree):
    file = tree / "src/maodv/tree/new.c"
    file.write_text('#include "odmrp/odmrp.h"\n')
    result = run(tree / "scripts/check-includes")
    file.unlink()
    assert result.returncode == 1 and "src/maodv/tree/new.c:1: " in result.stderr
