# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Which of Debian's kernels are whole. Debian splits a release over several packages, which reach
# the mirror hours or days apart. Source this after unpack.sh.
#
# What a whole release has depends on its USE:
#
#   headers  the headers, and kbuild's programs for this machine
#   boot     those, the modules and an image, signed or not
#   signed   the same, with the signed image
#   source   as for boot, and the source

# use_kernels SUITE FLAVOUR
use_kernels() {
	use_suite "$1" "${2%%-*}" amd64
	offers 'linux-(headers|kbuild|base|modules|binary|image|source)-.*' >apt/kernels
}

# releases FLAVOUR: prints "SERIES RELEASE VERSION DEPENDS" for each that has headers, newest first.
releases() {
	sed -nE "s/^(\S+) linux-headers-(([0-9]+\.[0-9]+)(\.[0-9]+)?(\+deb[0-9]+|-[0-9]+)-$1) ${1%%-*} /\3 \2 \1 /p" apt/kernels
}

# part VERSION NAME: prints it as an argument for apt, if the mirror has it.
part() {
	awk -v version="$1" -v name="$2" '$1 == version && $2 == name { found = 1 } END { exit !found }' apt/kernels &&
		echo "$2=$1"
}

# parts USE SERIES RELEASE VERSION DEPENDS: prints the packages, other than the source. Fails unless it is whole.
parts() {
	local use=$1 series=$2 release=$3 version=$4 depends=$5 signed unsigned
	part "$version" "linux-headers-$release" || return
	part "$version" "$(grep -oE 'linux-headers-\S+-common' <<<"$depends")" || return
	# Its programs run here, whatever the kernel is for. Up to Debian 12, one package serves a whole series.
	awk -v name="$(grep -oE 'linux-kbuild-[^ ,]+' <<<"$depends")" \
		'$2 == name && $3 == "amd64" { print name ":amd64=" $1; found = 1; exit } END { exit !found }' apt/kernels || return
	[[ $depends != *"linux-base-$release"* ]] || part "$version" "linux-base-$release" || return
	[[ $use != headers ]] || return 0

	# Newer series have the image and the modules in a package each.
	if part "$version" "linux-modules-$release"; then
		signed=linux-binary-$release unsigned=linux-binary-unsigned-$release
	elif [[ $depends == *"linux-base-$release"* ]]; then
		return 1
	else
		signed=linux-image-$release unsigned=linux-image-$release-unsigned
	fi
	part "$version" "$signed" || { [[ $use != signed ]] && part "$version" "$unsigned"; } || return
	[[ $use != source ]] || part "$version" "linux-source-$series" >/dev/null
}
