# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced by the scripts that choose how to build: strict mode, the lasting choice,
# where programs are looked for, trials in kbuild, and what to install on which distribution.

set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
settings=/etc/ashmem-linux.conf
# An unattended upgrade may have no HOME.
home=~
# apt's PATH has neither, and sudo's lacks the second.
PATH+=:/usr/local/bin:${CARGO_HOME:-$home/.cargo}/bin

# Prints the comment at the head of the running script, and ends it.
usage() {
	exec sed -n '4,/^$/s/^# \?//p' "$0"
}

refuse() {
	echo "ashmem-linux: $*" >&2
	exit 1
}

# at_least MINIMUM VERSION
at_least() {
	printf '%s\n' "$@" | sort -CV
}

# value_in FILE NAME: of the last line NAME=VALUE, without quotes.
value_in() {
	[[ ! -r $1 ]] || sed -n "s/^$2=[\"']\?\([^\"']*\).*/\1/p" "$1" | tail -n 1
}

# setting NAME: the variable's value, or else the lasting one.
setting() {
	echo "${!1:-$(value_in $settings "$1")}"
}

# release_of KDIR: Ubuntu's file has more lines.
release_of() {
	sed -n 's/^#define UTS_RELEASE "\(.*\)"$/\1/p' "$1/include/generated/utsrelease.h"
}

# Sets $scratch to a folder that lasts as long as the script.
make_scratch() {
	"$top/scripts/build/check-path" "${TMPDIR-}" 2>/dev/null || unset TMPDIR
	scratch=$(mktemp -d)
	trap 'rm -rf "$scratch"' EXIT
}

# try_kbuild KDIR MAKE-ARGUMENT...: on $scratch. The caller may be kbuild, whose variables must not get there.
try_kbuild() {
	MAKEFLAGS='' "$top/scripts/build/kbuild" "$1" "$scratch" -s "${@:2}" 2>&1
}

# warn_if_untested RELEASE: probes see a kernel's declarations, and not its behaviour.
warn_if_untested() {
	local tested
	tested=$(<"$top/scripts/build/tested-series")
	[[ $1 =~ ^[0-9]+\.[0-9]+ ]] && ! at_least "${BASH_REMATCH[0]}" "$tested" || return 0
	echo "ashmem-linux: Linux $1 is newer than $tested, the newest that this version was tested on:" \
		"once the module is loaded there, check it with 'ashmemctl doctor'" >&2
}

# programs PATTERN: those on the PATH, each folder's newest version first.
programs() {
	local folder folders
	IFS=: read -ra folders <<<"$PATH"
	for folder in "${folders[@]}"; do
		[[ $folder != /* ]] || compgen -G "$folder/$1" | sort -rV || :
	done
}

# The family of this system and, for Debian's and Ubuntu's, the release that it follows.
distribution() {
	local file=/etc/os-release
	[[ -e $file ]] || file=/usr/lib/os-release
	case " $(value_in $file ID) $(value_in $file ID_LIKE) " in
	*" ubuntu "*) echo "ubuntu $(value_in $file UBUNTU_CODENAME)" ;;
	*" debian "*) echo "debian $(value_in $file VERSION_CODENAME)" ;;
	*" arch "*) echo arch ;;
	*" fedora "*) echo fedora ;;
	esac
}

# apt's arguments for the headers of the running kernel, and of those that will replace it.
following_headers() {
	local release flavour built name system
	release=$(uname -r) built=$(uname -v) system=$(distribution)
	# As in 6.12.48+deb13-amd64, 6.8.0-31-generic and Armbian's 6.12.58-current-rockchip64.
	flavour=$(sed -E 's/^[^-]*-([0-9]+-)?//' <<<"$release")
	name=linux-headers-$flavour
	if [[ $flavour == pve ]]; then
		name=proxmox-default-headers
	elif [[ $flavour =~ ^(generic|lowlatency) && $built =~ ~([0-9]+\.[0-9]+) ]]; then
		name+=-hwe-${BASH_REMATCH[1]}
	fi
	apt-cache show "$name" >/dev/null 2>&1 || name=linux-headers-$release
	[[ $built != *~bpo* ]] || name="-t ${system#* }-backports $name"
	echo "$name"
}

# c_driver KDIR: how to use the kernel's own, if it has one.
c_driver() {
	case $(value_in "$1/.config" CONFIG_ASHMEM) in
	m) echo "run 'sudo modprobe ashmem_linux'" ;;
	y) echo "use its /dev/ashmem, which is built in" ;;
	esac
}

# cure rust|bindgen|new-bindgen|libclang|llvm|headers|gcc[-MAJOR]: how to get that here.
cure() {
	local apt="run 'sudo apt install" pacman="run 'sudo pacman -S" dnf="run 'sudo dnf install"
	local crate="install --locked --root /usr/local bindgen-cli'"
	local boot=", and boot the kernel that they are for"
	if [[ $(getconf LONG_BIT 2>/dev/null) == 32 ]]; then
		echo "install the 64-bit edition of this system, as its 32-bit tools cannot build for a 64-bit kernel"
		return
	elif [[ $1 == headers && $(uname -r) == *-microsoft-* ]]; then
		echo "WSL2 has no package of headers, so build its source as docs/install.md shows"
		return
	fi
	# These have a read-only /usr.
	[[ ! -e /run/ostree-booted ]] || dnf="run 'sudo rpm-ostree install --apply-live"
	[[ ! $(type -P steamos-readonly) ]] || pacman="run 'sudo steamos-readonly disable' and 'sudo pacman -S"

	case $1/$(distribution) in
	"rust/ubuntu jammy" | "rust/ubuntu noble") echo "$apt rustc-1.85 rust-1.85-src'" ;;
	"rust/debian bookworm") echo "$apt rustc-web rust-web-src'" ;;
	rust/ubuntu* | rust/debian*) echo "$apt rustc rust-src'" ;;
	rust/arch) echo "$pacman rust rust-src'" ;;
	rust/fedora) echo "$dnf rust rust-src'" ;;
	rust/*) echo "install rustc with the source of its library (rust-src)" ;;
	"bindgen/ubuntu noble") echo "$apt bindgen-0.71'" ;;
	*"bindgen/ubuntu jammy" | "new-bindgen/ubuntu noble")
		echo "$apt cargo-1.85 libclang-dev' and 'sudo env RUSTC=rustc-1.85 cargo-1.85 $crate"
		;;
	*"bindgen/debian bookworm") echo "$apt cargo-web libclang-dev' and 'sudo cargo $crate" ;;
	bindgen/ubuntu* | bindgen/debian*) echo "$apt bindgen'" ;;
	bindgen/arch) echo "$pacman rust-bindgen'" ;;
	bindgen/fedora) echo "$dnf bindgen-cli'" ;;
	*bindgen/*) echo "install cargo, run 'sudo cargo $crate" ;;
	libclang/ubuntu* | libclang/debian*) echo "$apt libclang-dev'" ;;
	libclang/arch) echo "$pacman clang'" ;;
	libclang/fedora) echo "$dnf clang-devel'" ;;
	llvm/ubuntu* | llvm/debian*) echo "$apt clang lld llvm'" ;;
	llvm/arch) echo "$pacman clang lld llvm'" ;;
	llvm/fedora) echo "$dnf clang lld llvm'" ;;
	llvm/*) echo "install clang, lld and llvm" ;;
	gcc*/ubuntu* | gcc*/debian*) echo "$apt $1'" ;;
	gcc*/arch) echo "$pacman gcc'" ;;
	gcc*/fedora) echo "$dnf gcc'" ;;
	headers/ubuntu* | headers/debian*) echo "$apt $(following_headers)'$boot" ;;
	headers/arch) echo "$pacman $(cat "/lib/modules/$(uname -r)/pkgbase" 2>/dev/null || echo linux)-headers'$boot" ;;
	headers/fedora) echo "$dnf kernel-devel-matched'$boot" ;;
	headers/*) echo "install the kernel's headers" ;;
	*) echo "install $1" ;;
	esac
}
