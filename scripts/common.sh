# shellcheck shell=bash
# What the scripts in this folder share. It moves to the top of the source tree.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export PATH=$PATH:/usr/sbin:/sbin

# Each build lies two levels below its sources, as that of `make distcheck` does. They then give
# the compiler the same paths, and ccache compiles a file once for all of them.
builds=$PWD/build-auto
export CCACHE_NOHASHDIR=1

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	else
		command -v sudo >/dev/null || die "'$1' needs root, and there is no sudo"
		sudo -- "$@"
	fi
}

# Debian's ccache folder stands in for the compilers, which leaves CC alone.
use_ccache() {
	[[ ! -d /usr/lib/ccache ]] || PATH=/usr/lib/ccache:$PATH
}

# configure NAME [OPTION...] prepares $builds/NAME, which installs into its own "prefix" folder.
configure() {
	local folder=$builds/$1
	shift
	mkdir -p "$folder"
	(
		flock 9
		[[ configure -nt configure.ac ]] || autoreconf --install --force
	) 9>"$builds/lock"
	[[ -f $folder/Makefile ]] ||
		(cd "$folder" && ../../configure --quiet --prefix="$folder/prefix" "$@")
}

# make_in NAME [ARGUMENT...]
make_in() {
	make --no-print-directory --jobs="$(nproc)" --directory="$builds/$1" "${@:2}"
}
