# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# How in-guest starts a container of each engine. Each way takes a recipe and the
# steps of in-container, and runs those as user 1000 under a limit of 64 MiB,
# unless it says otherwise.

image=/selftests/image

# recipe LABEL: the block of docs/containers.md that has this word after its language.
recipe() {
	sed -n "/^\`\`\`[a-z]* $1\$/,/^\`\`\`\$/{/^\`\`\`/!p}" /selftests/containers.md | grep .
}

as_user() {
	setpriv --reuid=1000 --regid=1000 --clear-groups \
		env -C / HOME=/home/user USER=user XDG_RUNTIME_DIR=/run/user/1000 "$@"
}

# command_line RECIPE STEP...: fills in the word IMAGE.
command_line() {
	echo "${1/IMAGE/--network none --user 1000:1000 --memory 64m image /in-container ${*:2}}"
}

in_docker() { sh -c "$(command_line "$@")"; }
in_podman() { in_docker "$@"; }
in_rootless_podman() { as_user sh -c "$(command_line "$@")"; }

# in_podman_pod STEP...: with the settings of a host that has no systemd, and keeps no containers.
in_podman_pod() {
	local podman=(podman --cgroup-manager=cgroupfs --transient-store)
	"${podman[@]}" pod create --name pod --network none --infra-image image --infra-command "sleep 9999"
	"${podman[@]}" run --pod pod --name member --device ashmem.linux/device=all image /in-container "$@"
}

in_nspawn() {
	local options="-D /srv/nspawn -M my-box --console=pipe --private-network --property=MemoryMax=64M"
	local as_user="/bin/setpriv --reuid=1000 --regid=1000 --clear-groups"
	local line=${1/-D IMAGE/$options}
	sh -c "${line/COMMAND/$as_user /in-container ${*:2}}"
}

# in_pod ID STEP...: as root, with the devices and the cgroup that containerd gives a privileged pod.
in_pod() {
	ctr --namespace k8s.io run --rm --privileged --cgroup "/kubepods/besteffort/pod1/$1" --rootfs $image "$1" \
		/in-container "${@:2}"
}

# lxc_config FOLDER LINE...: the container FOLDER/box.
lxc_config() {
	mkdir -p "$1/box"
	printf '%s\n' "lxc.rootfs.path = dir:$1/rootfs" "lxc.net.0.type = empty" "lxc.console.path = none" \
		"${@:2}" >"$1/box/config"
}

# What LXC's templates write. Terminals would need a console.
privileged="lxc.include = /usr/share/lxc/config/common.conf
lxc.apparmor.profile = generated
lxc.tty.max = 0"

# unprivileged FIRST-ID
unprivileged() {
	printf 'lxc.include = /usr/share/lxc/config/%s.conf\n' common userns
	printf 'lxc.idmap = %s 0 %s 65536\n' u "$1" g "$1"
}

confined="lxc.init.uid = 1000
lxc.init.gid = 1000
lxc.cgroup2.memory.max = 64M"

start_lxc() {
	lxc-start --foreground --lxcpath "$1" --name box -- "${@:2}"
}

in_lxc() {
	lxc_config /srv/lxc "$privileged" "$confined" "$1"
	start_lxc /srv/lxc /in-container "${@:2}"
}

in_unprivileged_lxc() {
	lxc_config /home/user/lxc "$(unprivileged 100000)" "lxc.apparmor.profile = unconfined" "$confined" "$1"
	chown user /home/user/lxc{,/box}
	as_user lxc-unpriv-start --foreground --lxcpath /home/user/lxc --name box -- /in-container "${@:2}"
}

# docker_in_lxc COMMAND...: in an unprivileged container that root starts, as Proxmox and Incus do.
docker_in_lxc() {
	local root=/srv/nest/rootfs
	mkdir -p $root/{dev,etc/docker,proc,run,sys,tmp,usr,var}
	cp -a /{bin,sbin,lib,lib64} /selftests/{image.tar,in-lxc} $root
	cp /etc/{passwd,group,hosts,resolv.conf} $root/etc
	ln -s /run $root/var/run
	recipe docker-daemon >$root/etc/docker/daemon.json
	chown -hR 200000:200000 $root
	lxc_config /srv/nest "$(unprivileged 200000)" "lxc.apparmor.profile = generated" \
		"lxc.apparmor.allow_nesting = 1" "lxc.mount.auto = cgroup:rw:force" \
		"lxc.mount.entry = /usr usr none bind,ro 0 0" "$(recipe lxc)" "$(recipe lxc-docker)"
	start_lxc /srv/nest /in-lxc "$@"
}

# Gives every engine the image.
set_up_engines() {
	mkdir -p /srv/lxc /home/user/lxc
	chown user: /home/user
	cp -a $image /srv/lxc/rootfs
	cp -a $image /srv/nspawn
	cp -a $image /home/user/lxc/rootfs
	chown -hR 100000:100000 /home/user/lxc/rootfs
	docker import $image.tar image
	podman import $image.tar image
	as_user podman import $image.tar image
}
