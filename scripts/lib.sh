# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Sourced first by every script: strict mode, --help, and the cache.

set -euo pipefail
shopt -s inherit_errexit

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

# Starts the running script again inside the Debian root, unless it is there.
enter_root() {
	[[ -v ASHMEM_IN_ROOT ]] || exec "$top/scripts/in-root" "$(realpath "$0")" "$@"
}

# need PACKAGE...: installs those that the Debian root lacks.
need() {
	local have
	have=$(dpkg-query -Wf '${db:Status-Status}\n' "${@%/*}" 2>/dev/null | grep -cx installed) || :
	((have == $#)) && return
	(
		flock 9
		step "Installing $*" "under 2 minutes"
		quietly "$cache/apt.log" apt_install "$@"
	) 9>"$cache/apt.lock"
}

apt_install() {
	as_owner dpkg --configure -a || as_owner apt-get install -y --fix-broken
	apt-get update
	as_owner apt-get install -y "$@"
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
