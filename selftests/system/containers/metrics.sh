# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The part of in-guest that watches containers: through Prometheus's tools, and by
# the steps of the worked case in docs/ashmemctl.md.

textfile=/var/lib/prometheus/node-exporter/ashmem.prom

# eventually COMMAND...: waits for a service or a workload to get there.
eventually() {
	local deadline=$((SECONDS + 120))
	while ((SECONDS < deadline)); do
		! "$@" || return 0
		sleep 0.5
	done
	false
}

scrape() {
	/selftests/image/bin/busybox wget -qO /tmp/output http://127.0.0.1:9100/metrics
}

is_off() {
	[[ $(systemctl is-enabled ashmem-metrics.timer || :) == disabled && ! -e $textfile ]]
}

is_valid() {
	ashmemctl metrics >/tmp/output
	said 'ashmem_container_resident_bytes{.*engine="docker",name="redroid"} 48234496'
	promtool check metrics </tmp/output
}

is_exported() {
	systemctl enable --now ashmem-metrics.timer
	systemctl start prometheus-node-exporter
	eventually test -e $textfile
	eventually scrape
	systemctl disable --now ashmem-metrics.timer
	systemctl stop prometheus-node-exporter
	said 'node_textfile_scrape_error 0' 'ashmem_up 1' '# TYPE ashmem_purged_bytes_total counter' \
		'ashmem_container_lost_bytes{.*engine="podman",name="tablet"} 2.097152e+06' \
		'ashmem_container_regions{.*name="a\\"} 1 \\\\\\\\b"} 2'
}

# While the holders run, and after some were purged.
metrics() {
	# No engine would allow this name, but whoever may make a cgroup can give it.
	local odd='/sys/fs/cgroup/lxc.payload.a"} 1 \b'
	mkdir "$odd"
	# shellcheck disable=SC2016 # that shell expands it
	start_holder odd sh -c 'echo 0 >"$0/cgroup.procs" && exec /selftests/image/bin/hold 4' "$odd"
	check "metrics: the timer is off by default" is_off
	check "metrics: promtool is content" is_valid
	check "metrics: node_exporter serves what the timer wrote, and a name stays text" is_exported
}

# show COMMAND: runs it, and keeps it and its output for the log.
show() {
	echo "# $1" >>/tmp/case.txt
	{ sh -c "$1" || :; } 2>&1 | tee -a /tmp/case.txt >/tmp/output
}

# rate_is FILTER: of the container's missed pins.
rate_is() {
	{ ashmemctl top --json --watch --interval 2 || :; } | head -n 2 |
		jq -se ".[1][] | select(.name == \"phone\") | .missed_pins_per_second $1"
}

too_small() {
	local tracing=/sys/kernel/tracing
	start_holder phone docker run --rm --name phone --network none --memory 48m \
		--device ashmem.linux/device=all image cycle 64

	show "ashmemctl top --watch --sort lost | head -n 7"
	check "a limit that is too small: top shows the misses" rate_is "> 0"
	show "ashmemctl list phone"
	show "ashmemctl stats"
	check "a limit that is too small: stats shows direct reclaim" said 'requests to purge: .* [1-9][0-9]* direct,.*'
	show "echo 1 >$tracing/events/ashmem/enable; sleep 2; echo 0 >$tracing/events/ashmem/enable"
	show "grep -m 6 ashmem_ $tracing/trace"
	cp $tracing/trace /tmp/output
	check "a limit that is too small: the trace has the events" \
		said '.* ashmem_request: .*' '.* ashmem_discard: .*thumbnails.*' '.* ashmem_missed_pin: .*'

	show "docker update --memory 96m --memory-swap 192m phone"
	check "a limit that is too small: a larger one ends the misses" eventually rate_is "== 0"
	show "ashmemctl top --watch --sort lost | head -n 7"
	sed 's/^/# /' /tmp/case.txt
	docker kill phone >/dev/null || :
}
