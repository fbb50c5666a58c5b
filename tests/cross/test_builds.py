"""The small build for musl, the OpenWrt package's recipes, and Debian's packages for ARM."""

import os
import re
import shutil
import subprocess

import pytest

from routers import SOURCE, build, only_when_asked, output, sysroot

# What OpenWrt's own makefiles give a package, as far as its recipes use it.
OPENWRT_RULES = """
INCLUDE_DIR := $(TOPDIR)
INSTALL_DIR := install -d
INSTALL_BIN := install -m755
INSTALL_DATA := install -m644
PKG_INSTALL_DIR := $(TOPDIR)/installed
.DEFAULT_GOAL := packages
define BuildPackage
packages: $(1)
$(1):
\t$$(call Package/$(1)/install,$(TOPDIR)/$(1))
endef
options:
\t@echo $(CONFIGURE_ARGS)
"""
PROCD = """
procd_open_instance() { :; }
procd_close_instance() { :; }
procd_set_param() { echo "$@"; }
procd_running() { $RUNNING; }
procd_send_signal() { echo signal "$@"; }
start() { start_service; }
"""


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


def needed_by(program):
    return output("readelf", "--dynamic", "--program-headers", program)


def test_small_build_needs_neither_openssl_nor_libpcap_and_says_what_it_lacks(tmp_path):
    daemon, client = build("musl") / "roamcastd", build("musl") / "roamcastctl"
    for program in daemon, client:
        assert "ld-musl" in needed_by(program)
        assert not re.search("libcrypto|libpcap", needed_by(program))
    config = tmp_path / "conf"
    config.write_text('interfaces = ( { name = "wlan0"; } );\n')
    (tmp_path / "printed").write_text(output(daemon, "-t", "-v", "-f", config))
    assert run(daemon, "-t", "-f", tmp_path / "printed").returncode == 0
    config.write_text(config.read_text() + 'security = { key_file = "mesh.key"; };\n')
    for command, words in (((daemon, "-t", "-f", config), "conf:2: .*--disable-signing"),
                           ((client, "keygen"), "--disable-signing"),
                           ((client, "decode", config), "without libpcap")):
        result = run(*command)
        assert result.returncode == 1 and re.search(words, result.stderr), result


def test_openwrt_recipes_use_our_version_options_and_files(tmp_path):
    for name in "kernel.mk", "package.mk", "bpf.mk":
        (tmp_path / name).touch()
    (tmp_path / "rules.mk").write_text(OPENWRT_RULES)
    prefix = build("musl") / "prefix"
    shutil.copytree(prefix / "sbin", tmp_path / "installed/usr/sbin")
    shutil.copytree(prefix / "etc", tmp_path / "installed/etc")
    make = ("make", "--silent", "-C", SOURCE / "openwrt", f"TOPDIR={tmp_path}")
    output(*make)

    def files(package):
        return {str(path.relative_to(tmp_path / package))
                for path in (tmp_path / package).rglob("*") if path.is_file()}

    assert files("roamcastd") == files("roamcastd-nossl") == {
        "usr/sbin/roamcastd", "etc/init.d/roamcast", "etc/roamcast/roamcast.conf"}
    assert files("roamcastctl") == files("roamcastctl-nossl") == {"usr/sbin/roamcastctl"}
    options = output(*make, "options", "BUILD_VARIANT=nossl").split()
    known = output(SOURCE / "configure", "--help", cwd=tmp_path).split()
    assert "--disable-signing" in options and set(options) <= set(known)
    version = output(prefix / "sbin/roamcastd", "--version").split()[-1]
    assert f"PKG_VERSION:={version}\n" in (SOURCE / "openwrt/Makefile").read_text()


def test_procd_script_starts_and_reloads_only_with_a_sound_configuration(tmp_path):
    config = tmp_path / "conf"
    daemon = tmp_path / "roamcastd"
    daemon.write_text(f'#!/bin/sh\nexec {build("musl")}/roamcastd "$@" -u nobody -f {config}\n')
    daemon.chmod(0o755)

    def reload(running):
        return run("busybox", "sh", "-c", f"{PROCD}\n. {SOURCE}/openwrt/files/roamcast.init\n"
                   f"PROG={daemon} RUNNING={running}\nreload_service")

    config.write_text('interfaces = ( { name = "wlan0"; } );\n')
    assert reload("true").stdout == "signal roamcast * HUP\n"
    command, respawn = (line.split() for line in reload("false").stdout.splitlines())
    assert command[0] == "command" and run(*command[1:], "--test").returncode == 0
    assert respawn[0] == "respawn"
    shutil.copy(SOURCE / "etc/roamcast.conf", config)
    result = reload("false")
    assert (result.returncode, result.stdout) == (0, "") and "name the radio" in result.stderr
    config.write_text("forwardnig = 1;\n")
    for result in reload("true"), reload("false"):
        assert (result.returncode, result.stdout) == (1, "") and "forwardnig" in result.stderr


@pytest.mark.parametrize("processor, host, machine", [
    pytest.param("armhf", "arm-linux-gnueabihf", "ARM", marks=only_when_asked),
    ("arm64", "aarch64-linux-gnu", "AArch64")])
def test_debian_package_builds(tmp_path, processor, host, machine):
    """The sysroot stands in for the build dependencies, which would change this machine."""
    root, source = sysroot(processor), tmp_path / "roamcast"
    output("make", "--silent", "-C", build("armhf"), "distdir", f"distdir={source}")
    shutil.copy(root / "shlibs", source / "debian/shlibs.local")
    folders = f"{root}/lib/{host}:{root}/usr/lib/{host}:{root}/lib"
    settings = {"CC": f"{host}-gcc --sysroot={root}", "DEB_CFLAGS_STRIP": "-g",
                "DEB_BUILD_OPTIONS": "nocheck noddebs noopt", "LD_LIBRARY_PATH": folders,
                "CCACHE_DISABLE": "1"}
    subprocess.run(["dpkg-buildpackage", "--host-arch", processor, "--build=any", "--no-sign",
                    "--no-check-builddeps", "--build-profiles=cross,nocheck,pkg.roamcast.nosim"],
                   cwd=source, env=os.environ | settings, check=True)
    (package,) = tmp_path.glob(f"roamcast_*_{processor}.deb")
    assert {"libbpf1", "libssl3"} <= set(output("dpkg-deb", "--field", package, "Depends").split())
    output("dpkg-deb", "--extract", package, tmp_path / "files")
    header = output("readelf", "--file-header", tmp_path / "files/usr/sbin/roamcastd")
    assert re.search(f"Machine: +{machine}\n", header)
