# shellcheck shell=bash
# What the scripts in this folder share. It moves to the top of the source tree.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export PATH=$PATH:/usr/sbin:/sbin

# Each build lies two levels below its sources, as that of `make distcheck` does. They then give
# the compiler the same paths, and ccache compiles a file once for all of them.
builds=$PWD/build-auto
export CCACHE_NOHASHDIR=1
# ccache learns a file's headers from make's dependencies, and so needs no run of the preprocessor.
export CCACHE_DEPEND=1
# configure and make start thousands of shells, and bash takes twice as long to start.
export CONFIG_SHELL=/bin/sh

# What was fetched or built once, and serves every checkout.
# shellcheck disable=SC2034
cache=${XDG_CACHE_HOME:-$HOME/.cache}/roamcast

# shellcheck disable=SC2034
sanitized_options=(--enable-werror --enable-sanitizers --disable-sim CFLAGS='-O1 -g1')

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

# ask_make NAME TEXT [FILES] expands make's variables in the text, once the files are built.
ask_make() {
	# A make that has to renew its Makefile starts again, and has then lost its input.
	make_in "$1" Makefile config.h >/dev/null
	make_in "$1" --silent --file=Makefile --file=- answer <<<"answer: ${3-} ; \$(info $2)@:" |
		tail -n 1
}
