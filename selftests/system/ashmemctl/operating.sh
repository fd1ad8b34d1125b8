# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2016,SC2154 # in-guest expands the commands, and sets the variables
#
# The part of in-guest that does what an operator does: finds what is hidden, what
# leaks and what is being lost, and purges one container.

# scene_in CGROUP KIND [NUMBER]: starts ./scene there, and prints its ID.
scene_in() {
	mkdir -p "/sys/fs/cgroup/$1"
	sh -c 'echo 0 >"/sys/fs/cgroup/$0/cgroup.procs" && exec ./scene "$@"' "$@"
}

# end PID...: returns once nothing holds the module.
end() {
	kill -9 "$@"
	timeout 60 sh -c 'until [ "$(cat /sys/module/ashmem_linux/refcnt)" = 0 ]; do sleep 0.1; done'
}

unseen() {
	local pid no_ptrace="./setpriv --bounding-set=-sys_ptrace"
	pid=$(scene_in lxc/orphan orphan)
	expect "list: a process whose main thread has ended" 0 "[[\"closed\",1048576,$pid],[\"open\",1048576,$pid]]" \
		"ashmemctl list --json orphan | jq -c 'map([.name, .resident, .processes[].pid]) | sort'"
	expect "top: the same" 0 "2 2.0 MiB 0 B 0 B 0 B 0 lxc orphan" "ashmemctl top $squeeze"

	expect "list: counts what a user misses" 0 "open regions that were not found: 1" "su nobody -c 'ashmemctl list'"
	expect "list: counts the module's other holders" 0 "holders were not found: 3" "su nobody -c 'ashmemctl list'"
	expect "list: without CAP_SYS_PTRACE" 0 "needs CAP_SYS_PTRACE" "$no_ptrace ashmemctl list"
	expect "list: in a PID namespace" 0 "run this on the host" "unshare -fp --mount-proc ashmemctl list"
	expect "list: warns on standard error only" 0 "<[]>" 'echo "<$(su nobody -c "ashmemctl list --json" 2>/dev/null)>"'
	end "$pid"

	pid=$(./scene flight)
	expect "list: a region in flight" 0 "in flight on a socket" "ashmemctl list"
	expect "top: counts it, also beside JSON" 0 "open regions that were not found: 1" "ashmemctl top --json"
	expect "metrics: counts it" 0 "ashmem_unseen_regions 1" "ashmemctl metrics"
	end "$pid"
}

leaks() {
	local big leak
	big=$(scene_in lxc/big cache 2)
	# shellcheck disable=SC3045 # busybox has it
	leak=$(ulimit -n 4096 && scene_in lxc/leaky leak 700)
	expect "top: by memory" 0 '"big"' "ashmemctl top --json | jq '.[0].name'"
	expect "top: by regions" 0 '"leaky"' "ashmemctl top --json --sort regions | jq '.[0].name'"
	expect "top: shows the growth in regions" 0 "" \
		"ashmemctl top --watch --interval 0.5 | head -n 15 | grep -E '^ *[0-9]+ +\+[0-9]+ .* leaky$'"
	expect "list: groups by process and name" 0 "[3,\"leak\",\"leaky\",$leak,true]" \
		"ashmemctl list --group --json | jq -c '[length, (.[0] | .name, .container.name, .processes[].pid, .regions >= 700)]'"
	expect "list: groups as a table" 0 "1 1.0 MiB 0 B 1.0 MiB 0 B 0 big a scene($big)" "ashmemctl list --group big $squeeze"
	expect "list: by a cgroup above the container" 0 '["big","leaky"]' \
		"ashmemctl list --json /lxc | jq -c 'map(.container.name) | unique'"
	expect "list: the host's" 0 "[]" "ashmemctl list --json host"
	expect "list: an unknown container" 1 "'small' is not the name" "ashmemctl list small"
	expect "list: ends by SIGPIPE, as other tools do" 141 "" "set -o pipefail; ashmemctl list --json | head -c 1"
	end "$big" "$leak"
}

# left NAME TEXT: the regions that still have their pages, by container. Nothing went to swap.
left() {
	expect "purge: $1" 0 "<$2>" "ashmemctl list --json | jq -r 'map(select(.resident + .swapped > 0) |
		\"\(.container.name):\(.name)\(if .swapped > 0 then \" in swap\" else \"\" end)\") | sort | \"<\(join(\" \"))>\"'"
}

purging() {
	local pids all="one:a one:b one:c twin:a twin:a two:a"
	mkdir -p /sys/fs/cgroup/lxc/one
	echo +memory | tee /sys/fs/cgroup/cgroup.subtree_control /sys/fs/cgroup/lxc/cgroup.subtree_control \
		>/sys/fs/cgroup/lxc/one/cgroup.subtree_control
	pids=$(scene_in lxc/two cache 1 && scene_in lxc/one/apps cache 3 && scene_in lxc/twin cache 1 &&
		scene_in plain/lxc.payload.twin cache 1)

	expect "purge: an unknown name" 1 "'three' is not the name" "ashmemctl purge one three"
	expect "purge: an empty name" 1 "'' is not the name" "ashmemctl purge ''"
	expect "purge: an ambiguous name" 1 "give one of /lxc/twin, /plain/lxc.payload.twin" "ashmemctl purge one twin"
	expect "purge: no such cgroup" 1 "is not the path of a cgroup" "ashmemctl purge one /lxc/one/.."
	expect "purge: the host" 1 "the host is not one cgroup" "ashmemctl purge host"
	expect "purge: a cgroup without the controller" 1 "no memory controller of its own" \
		"ashmemctl purge one /plain/lxc.payload.twin"
	expect "purge: a size of 0" 2 "not a size above 0" "ashmemctl purge --size 0"
	expect "purge: a container needs root too" 1 "needs root" "su nobody -c 'ashmemctl purge one'"
	left "none of those purged anything" "$all"

	expect "purge: a size" 0 "purged 1.0 MiB from one" "ashmemctl purge --size 1M one"
	left "the oldest went" "${all#one:a }"
	expect "purge: several, as JSON" 0 \
		'{"containers":[{"cgroup":"/lxc/one","purged":2097152},{"cgroup":"/lxc/twin","purged":1048576}],"purged":3145728}' \
		"ashmemctl purge --json one /sys/fs/cgroup/lxc/twin"
	left "the others keep theirs" "twin:a two:a"
	expect "purge: a size of the whole machine" 0 '{"containers":[],"purged":1048576}' "ashmemctl purge --json --size 1M"
	expect "purge: the rest" 0 "purged 1.0 MiB" "ashmemctl purge"
	# shellcheck disable=SC2086 # several IDs
	end $pids
}

rates() {
	local pid quiet
	quiet=$(scene_in lxc/quiet orphan)
	pid=$(scene_in lxc/hungry missing)
	expect "top: a line of JSON for each interval" 0 '[["hungry",false,false],["hungry",true,true]]' \
		"ashmemctl top --json --watch --interval 2 --sort missed | head -n 2 |
		jq -sc 'map(.[0] | [.name, .purged_per_second > 1e5, .missed_pins_per_second > 0.1])'"
	expect "top: without --watch, one line" 0 "<1>" 'echo "<$(timeout 60 ashmemctl top --json --interval 1 | wc -l)>"'
	expect "list: losses outlast PIN" 0 "true" \
		"ashmemctl list --json hungry | jq '.[0] | .missed_pins > 0 and .purged_total >= .missed_pins * .size'"
	expect "stats: counts them" 0 "true" "ashmemctl stats --json | jq '.missed_pins > 0'"
	expect "metrics: will not replace a link" 1 "not a regular file" \
		"ln -s elsewhere /tmp/link.prom && ashmemctl metrics --output /tmp/link.prom"
	expect "metrics: into this folder" 0 "ashmem_up 1" "cd /tmp && ashmemctl metrics --output a.prom && cat a.prom"
	end "$pid" "$quiet"
}
