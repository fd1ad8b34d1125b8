# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# check NAME COMMAND...: prints one TAP result, and the command's output if it
# fails. The command runs in a subshell, which its first failing step ends.

count=0 failed=0

check() {
	local output status
	set +e
	output=$(
		exec 2>&1 </dev/null
		set -ex
		"${@:2}"
	)
	status=$?
	set -e
	if ((status == 0)); then
		echo "ok $((++count)) $1"
	else
		tail -n 60 <<<"$output" | sed 's/^/# /'
		echo "not ok $((++count)) $1"
		((++failed))
	fi
}
