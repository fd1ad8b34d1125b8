# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Takes files out of Debian's packages, of any suite and architecture, without
# installing them. All state is kept in the current folder.

# use_suite SUITE ARCHITECTURE
use_suite() {
	apt=(-o "Dir::Etc::SourceList=$PWD/apt/sources.list" -o "Dir::State::Lists=$PWD/apt/lists"
		-o "Dir::Cache=$PWD/apt" -o "Dir::State::Status=$PWD/apt/status"
		-o "APT::Architecture=$2" -o "APT::Architectures=$2")
	mkdir -p apt/lists/partial
	# apt takes its locks beside this file.
	: >apt/status
	awk -v suite="$1" 'NR == 1 { print $1, $2, suite, $4 }' /etc/apt/sources.list >apt/sources.list
	update_lists
}

# Only the mirror's own word counts as a suite being gone, and not a fault of the network.
update_lists() {
	local output suite
	output=$(apt-get "${apt[@]}" update --error-on=any 2>&1) && return
	suite=$(grep -oPm1 "\S+(?= Release' does not have a Release file)" <<<"$output") || :
	[[ $suite && $suite != trixie && $output =~ \ 404\ |File\ not\ found ]] || die "$output"
	gone "suite $suite"
}

# The packages whose whole name matches an expression, newest first.
packages() {
	apt-cache "${apt[@]}" pkgnames | grep -xE "$1" | sort -rV || :
}

# has_package NAME=VERSION
has_package() {
	[[ $(apt-cache "${apt[@]}" show "$1" 2>/dev/null) ]]
}

# The newest package whose whole name matches an expression.
newest_package() {
	apt-cache "${apt[@]}" pkgnames | grep -xE "$1" | sort -V | tail -n 1 && return
	! grep -q ' trixie ' apt/sources.list || die "trixie has no package that matches $1"
	gone "package $1 in $(cut -d' ' -f3 apt/sources.list)"
}

newest_version() {
	apt-cache "${apt[@]}" show "$1" | sed -n 's/^Version: //p' | sort -V | tail -n 1
}

# unpack PACKAGE [TAR-ARGUMENT...]: into files/.
unpack() {
	mkdir -p files
	apt-get "${apt[@]}" download "$1"
	dpkg --fsys-tarfile ./*.deb | tar -xC files --no-same-owner --wildcards "${@:2}"
	rm ./*.deb
}

# unpack_source SERIES VERSION [TAR-ARGUMENT...]: Linux's, into the current folder.
unpack_source() {
	unpack "linux-source-$1=$2"
	tar -xf "files/usr/src/linux-source-$1.tar.xz" --no-same-owner --strip-components=1 "${@:3}"
	rm -rf files
}
