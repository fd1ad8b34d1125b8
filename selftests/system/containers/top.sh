# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The part of in-guest in which a container of each engine runs at the same time,
# and ashmemctl lists and purges them. The privileged ones check their recipes.

jq() { chroot /selftests/image /bin/jq "$@"; }

# redroid STEP...: its recipe, with the tests' image.
redroid() {
	local recipe
	recipe=$(recipe redroid)
	HOME=/root sh -ec "${recipe/redroid\/redroid:*/--network none image /in-container $*}"
	docker logs --follow redroid
}

# start_holder NAME COMMAND...: returns once it holds its memory, or has ended.
start_holder() {
	"${@:2}" </dev/null &>"/tmp/$1.log" &
	until grep -qs '^holding' "/tmp/$1.log" || ! kill -0 $!; do sleep 1; done
}

# counted ENGINE NAME MIB: top's row has just that, and the kernel's count is within half a MiB of it.
counted() {
	local row cgroup shmem
	row=$(jq -c ".[] | select(.engine == \"$1\" and .name == \"$2\")" </tmp/top.json)
	[[ $(jq -c '[.regions, .resident, .swapped, .unpinned]' <<<"$row") == "[2,$(($3 << 20)),0,$((2 << 20))]" ]]
	cgroup=$(jq -r .cgroup <<<"$row")
	shmem=$(sed -n 's/^shmem //p' "/sys/fs/cgroup$cgroup/memory.stat")
	echo "# $2: resident $(($3 << 20)), shmem $shmem" >>/tmp/top.txt
	((shmem - ($3 << 20) <= 512 << 10 && ($3 << 20) - shmem <= 512 << 10))
}

# listed NAME ENGINE
listed() {
	ashmemctl list --json "$1" | jq -c 'map([.container.engine, .container.name, .name])' >/tmp/output
	[[ $(</tmp/output) == "[[\"$2\",\"$1\",\"cache\"],[\"$2\",\"$1\",\"window\"]]" ]]
}

# figures [FILTER]: the bytes in memory and unpinned, by container.
figures() {
	ashmemctl top --json | jq -Sc "map({(.name // .engine): [.resident, .unpinned]}) | add | ${1-.}"
}

refused() {
	local before
	before=$(figures)
	try ashmemctl purge "$@"
	said ".*is not the name or the ID of a running container" "the engine's status: 1"
	[[ $(figures) == "$before" ]]
}

# purged NAME WORD: that container loses its 2 MiB, and the others nothing.
purged() {
	local expected
	expected=$(figures ".[\"$1\"] |= map(. - 2097152)")
	[[ $(ashmemctl purge --json "$2" | jq .purged) == 2097152 && $(figures) == "$expected" ]]
}

holders() {
	local pod steps=(second_name doctor cutils) good=("second_name: 0" "doctor: 0" "cutils: 0")
	pod=$(printf %064d 1)
	# The kubelet's part.
	mkdir -p /var/log/containers
	ln -s /dev/null "/var/log/containers/phone-0_default_android-$pod.log"

	start_holder redroid redroid "${steps[@]}" open_binder hold=48
	start_holder pod in_pod "$pod" "${steps[@]}" hold=32
	start_holder podman in_podman "$(recipe podman | sed 's/IMAGE/--name tablet --rm &/')" hold=24
	start_holder rootless in_rootless_podman "$(recipe podman | sed 's/IMAGE/--name watch &/')" hold=16
	start_holder member in_podman_pod hold=14
	start_holder nspawn in_nspawn "$(recipe nspawn)" hold=12
	start_holder lxc in_lxc "$(recipe lxc-allowlist)" hold=8
	start_holder host /selftests/image/bin/hold 4

	# Its recipe gives it a terminal.
	try sed 's/\r$//' /tmp/redroid.log
	check "redroid's recipe gives ashmem and binder" said "${good[@]}" "open_binder: 0"
	try cat /tmp/pod.log
	check "containerd: a privileged container needs no option" said "${good[@]}"

	ashmemctl top --json >/tmp/top.json
	{ ashmemctl top && ashmemctl list; } | sed 's/^/# /' >/tmp/top.txt
	check "top: docker" counted docker redroid 48
	check "top: kubernetes" counted kubernetes default/phone-0/android 32
	check "top: podman" counted podman tablet 24
	check "top: rootless podman" counted podman watch 16
	check "top: a pod of podman, under cgroupfs and in a transient store" counted podman member 14
	check "top: systemd-nspawn" counted nspawn my-box 12
	check "top: lxc" counted lxc box 8
	jq -c 'map(.resident / 1048576), .[-1].engine' </tmp/top.json >/tmp/output
	check "top: the largest comes first, and the host has the rest" said '\[48,32,24,16,14,12,8,4\]' '"host"'
	cat /tmp/top.txt

	check "list: a container's regions, by its name" listed redroid docker
	check "list: podman's" listed tablet podman
	check "purge: an unknown name purges nothing" refused redroid nobody
	check "purge: docker, by name" purged redroid redroid
	check "purge: podman, by ID" purged tablet "$(podman ps --quiet --filter name=tablet)"
	check "purge: rootless podman" purged watch watch
	check "purge: lxc, by cgroup" purged box /lxc.payload.box
	check "purge: systemd-nspawn" purged my-box my-box
	metrics

	check "top: the memory goes with the containers" end_holders
}

end_holders() {
	ashmemctl list --json | jq 'map(.processes[].pid) | unique[]' | xargs kill
	for _ in {1..60}; do
		[[ $(ashmemctl list --json) != '[]' ]] || break
		sleep 1
	done
	[[ $(ashmemctl top --json | jq -c 'map([.engine, .resident])') == '[["host",0]]' ]]
}
