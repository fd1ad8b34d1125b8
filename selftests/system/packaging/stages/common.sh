# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # ../stage sets the variables
#
# What the stages share: running commands, looking at the installation, and making up kernels.

apt() {
	as_owner apt-get -y -o Dpkg::Use-Pty=0 "$@"
}

# says TEXT COMMAND...: the command succeeds, and prints that text.
says() {
	"${@:2}" 2>&1 | tee output
	grep -F "$1" output
}

fails() {
	if "$@"; then return 1; fi
}

# kernel_hook RELEASE: what a kernel's package runs, with as little as apt leaves it.
kernel_hook() {
	env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin /etc/kernel/postinst.d/dkms "$1"
}

not_installed() {
	[[ $(dkms status -k "$release") != *installed* && -z $(find /usr/lib/modules -name 'ashmem*') ]]
}

# installed [VERSION]
installed() {
	[[ $(dkms status -k "$release") == "ashmem-linux/${1:-$version}, $release, "*": installed" ]]
	[[ $(modinfo -k "$release" -F vermagic ashmem_linux) == "$release "* ]]
	[[ $(modinfo -k "$release" -F signer ashmem_linux) == *DKMS* ]]
	[[ ${1-} || $(modinfo -k "$release" -F version ashmem_linux) == "$version" ]]
	[[ $(du -sm /var/lib/dkms | cut -f1) -lt 20 ]]
}

# took ROUTE
took() {
	grep "^ashmem-linux: $1 route" "/var/lib/dkms/ashmem-linux/$version/$release"/*/log/make.log
}

# What find finds, outside the checkout and the cache.
search() {
	find /boot /etc /run /tmp /usr /var/lib/dkms /var/tmp \( -path "$top" -o -path "$cache" \) -prune -o \( "$@" \) -print
}

# The files that no package owns. DKMS's signing key serves all of its modules.
strays() {
	search ! -type d ! -path '/var/lib/dkms/mok.*' ! -name 'modules.*' | sort | comm -23 - <(sort /var/lib/dpkg/info/*.list)
}

nothing_left() {
	[[ ! -e before ]] || strays | diff before -
	search -name '*ashmem*' ! -name 50ashmem | diff /dev/null -
	[[ -z $(dkms status) ]]
	fails grep ashmem /lib/modules/*/modules.dep
}

# Makes the cached kernel's tree the headers of an installed kernel.
link_kernel() {
	install -D "$kernel/modules/brd.ko" "/lib/modules/$release/kernel/brd.ko"
	ln -s "$kernel/build" "/lib/modules/$release/build"
	depmod "$release"
}

# fake_kernel RELEASE: its headers have the real configuration, and build nothing.
fake_kernel() {
	local kdir=/lib/modules/$1/build
	install -D /dev/stdin "$kdir/include/generated/utsrelease.h" <<<"#define UTS_RELEASE \"$1\""
	cp "$kernel/build/.config" "$kdir"
	printf 'empty.o:\nmodules:\n\t@echo these headers are broken; false\n' >"$kdir/Makefile"
}

copy_module() {
	xz -dcf "$(modinfo -k "$release" -n ashmem_linux)" >"$1"
}

header() {
	gcc -Wall -Werror -fsyntax-only -include linux/ashmem.h -xc - <<<'int request = ASHMEM_PIN;'
}
