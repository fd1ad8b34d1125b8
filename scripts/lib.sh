# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced first by every script: strict mode, --help, and the cache.

set -euo pipefail
shopt -s inherit_errexit
# The Debian root has a locale of its own.
[[ -v ASHMEM_IN_ROOT ]] || export LC_ALL=C

top=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
cache=${ASHMEM_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/ashmem-linux}
# shellcheck disable=SC2034 # for the scripts that source this file
build=$top/build

# Prints the comment at the head of the running script.
usage() {
	sed -n '4,/^$/s/^# \?//p' "$0"
}

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# gone WHAT: Debian has dropped it. scripts/test knows this by the words and the status.
unavailable=69
gone() {
	echo "${0##*/}: the mirror has no $*" >&2
	exit $unavailable
}

# available COMMAND...: runs it in a subshell, and goes on if it ends with `gone`. Any other failure ends the script.
available() {
	local status
	set +e
	(
		set -e
		"$@"
	)
	status=$?
	set -e
	((status == 0 || status == unavailable)) || exit $status
}

# step WHAT USUAL-TIME
step() {
	echo "==> $1 (usually $2)" >&2
}

# quietly LOG COMMAND...: shows the command's output only if it fails.
quietly() {
	local log=$1 status
	shift
	mkdir -p "${log%/*}"
	set +e
	(
		set -e
		"$@"
	) </dev/null >"$log" 2>&1
	status=$?
	set -e
	((status == 0)) && return
	if ((status == unavailable)); then
		tail -n 1 "$log" >&2
		exit $status
	fi
	tail -n 40 "$log" >&2
	die "failed; the whole output is in $log"
}

# once DIR WHAT USUAL-TIME COMMAND...
#
# Runs COMMAND in an empty DIR, unless it has run there to its end before. What
# an interrupted run left behind is thrown away, and parallel callers wait.
once() {
	local dir=$1 what=$2 time=$3
	shift 3
	[[ -e $dir/.done ]] && return
	mkdir -p "${dir%/*}"
	(
		flock 9
		[[ -e $dir/.done ]] && exit
		step "$what" "$time"
		rm -rf "$dir"
		mkdir "$dir"
		cd "$dir"
		quietly "$dir.log" "$@"
		touch .done
	) 9>"$dir.lock"
}

# sources [FIND-TEST...]: the files of the checkout, less what is built, relative to its top.
sources() {
	(cd "$top" && find . -regextype egrep -regex '\./(\.git|\.products|\.cache|build|upstream)|.*/target' -prune -o \
		-type f ! -regex '.*\.(cmd|d|ko|mod|mod\.c|o|rmeta|s)' "$@" -print)
}

# row NAME: of scripts/targets. A series that has none is from backports.
row() {
	awk -v name="$1" -v other="newest-${1#*-}" '$1 == name || $1 == other { print; exit }' "$top/scripts/targets"
}

# The newest series that the driver was written for, which is that of the bundled crates.
known_series() {
	sed -n 's/^series=\([^ ]*\).*/\1/p' "$top/scripts/build/upstream"
}

# is_newer TARGET: than that.
is_newer() {
	! printf '%s\n' "${1%%-*}" "$(known_series)" | sort -CV
}

# Starts the running script again inside the Debian root, unless it is there.
enter_root() {
	[[ -v ASHMEM_IN_ROOT ]] || exec "$top/scripts/in-root" "$(realpath "$0")" "$@"
}

# need PACKAGE...: installs those that the Debian root lacks.
need() {
	are_installed "$@" && return
	(
		flock 9
		are_installed "$@" && exit
		step "Installing $*" "under 2 minutes"
		quietly "$cache/apt.log" apt_install "$@"
	) 9>"$cache/apt.lock"
}

are_installed() {
	(($(dpkg-query -Wf '${db:Status-Status}\n' "${@%/*}" 2>/dev/null | grep -cx installed) == $#))
}

apt_install() {
	apt-get update || : # The mirror need not have backports.
	as_owner dpkg --configure -a || as_owner apt-get install -y --fix-broken
	# A package may have been replaced since the update.
	as_owner apt-get install -y "$@" || { apt-get update; as_owner apt-get install -y "$@"; } ||
		die "the mirror has not all that $* need just now, or the network failed: run this again later"
	apt-get clean
}

# An ordinary user's namespace has one user ID, so dpkg's chown must be faked.
as_owner() {
	if grep -qE '^ *0 +0 ' /proc/self/uid_map; then
		"$@"
	else
		FAKEROOTDONTTRYCHOWN=1 fakeroot-sysv "$@"
	fi
}

if [[ ${1-} == --help || ${1-} == -h ]]; then
	usage
	exit
fi
"$top/scripts/build/check-path" "$top" "$cache"
