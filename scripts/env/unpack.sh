# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Takes files out of Debian's packages, of any suite and architecture, without
# installing them. All state is kept in the current folder.
#
# The mirror changes while we use it: a package that it lists may be gone a moment later.

# use_suite SUITE ARCHITECTURE [ANOTHER]
use_suite() {
	apt=(-o "Dir::Etc::SourceList=$PWD/apt/sources.list" -o "Dir::State::Lists=$PWD/apt/lists"
		-o "Dir::Cache=$PWD/apt" -o "Dir::State::Status=$PWD/apt/status"
		-o "APT::Architecture=$2" -o "APT::Architectures=$2${3:+,$3}")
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
	# The lists and their checksums disagree while a mirror is being updated.
	output=$(apt-get "${apt[@]}" update --error-on=any 2>&1) && return
	suite=$(grep -oPm1 "\S+(?= Release' does not have a Release file)" <<<"$output") || :
	[[ $suite && $suite != trixie ]] && is_not_found "$output" && gone "suite $suite"
	mirror_failed "$output"
}

# is_not_found OUTPUT: of apt.
is_not_found() {
	[[ $1 =~ \ 404\ |File\ not\ found ]]
}

# mirror_failed OUTPUT: of apt.
mirror_failed() {
	die "the mirror or the network failed ($(grep -m1 '^E: ' <<<"$1" || tail -n 1 <<<"$1")): run this again later"
}

# missing WHAT: the tests may go on without another suite's packages, but not without stable's.
missing() {
	local suite
	suite=$(cut -d' ' -f3 apt/sources.list | paste -sd/)
	[[ $suite == trixie ]] || gone "$1 in $suite"
	die "trixie has no $1 just now, as happens during an upload: run this again later"
}

# offers EXPRESSION: prints "VERSION NAME ARCHITECTURE DEPENDS" for each package whose whole name
# matches, newest first.
offers() {
	find apt/lists -maxdepth 1 -name '*_Packages*' -exec /usr/lib/apt/apt-helper cat-file {} + |
		awk -F': ' -v wanted="^($1)\$" '
			function flush() {
				if (field["Package"] ~ wanted)
					print field["Version"], field["Package"], field["Architecture"], field["Depends"]
				split("", field)
			}
			/^Package: / { flush() }
			/^(Package|Version|Architecture|Depends): / { field[$1] = $2 }
			END { flush() }' | sort -u | sort -srV -k1,1
}

# apt_get ARGUMENT...: a command that downloads. It fails if a file has left the mirror, and
# ends the script at any other fault that fresh lists do not mend.
apt_get() {
	local output
	if ! output=$(apt-get "${apt[@]}" "$@" 2>&1); then
		update_lists
		if ! output=$(apt-get "${apt[@]}" "$@" 2>&1); then
			is_not_found "$output" || [[ $output =~ "Unable to locate"|"was not found"|"Can"(\'t| not)" find" ]] ||
				mirror_failed "$output"
			grep '^E: ' <<<"$output" >&2
			return 1
		fi
	fi
	echo "$output" >&2
}

# download NAME=VERSION...: all of them, or none.
download() {
	rm -f ./*.deb*
	apt_get download "$@" || { rm -f ./*.deb* && false; }
}

# extract [TAR-ARGUMENT...]: what was downloaded, into files/.
extract() {
	local deb
	mkdir -p files
	for deb in ./*.deb; do
		dpkg --fsys-tarfile "$deb" | tar -xC files --no-same-owner --keep-directory-symlink --wildcards "$@"
		rm "$deb"
	done
}

# unpack EXPRESSION [TAR-ARGUMENT...]: the newest such package that can be had, into files/.
unpack() {
	local version name
	while read -r version name _; do
		download "$name=$version" </dev/null || continue
		extract "${@:2}"
		return
	done < <(offers "$1")
	missing "package $1"
}

# extract_linux [TAR-ARGUMENT...]: the source in files/, into the current folder.
extract_linux() {
	tar -xf files/usr/src/linux-source-*.tar.xz --no-same-owner --strip-components=1 "$@"
	rm -rf files
}

# source_folder VERSION: where the cache keeps Debian's source of Linux.
source_folder() {
	# shellcheck disable=SC2154 # lib.sh sets $cache
	echo "$cache/sources/${1//[^0-9a-z.-]/_}"
}
