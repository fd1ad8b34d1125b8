# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # ../stage sets the variables
#
# Stages that run `make install` in a clone of the checkout.

destdir() {
	link_kernel
	strays >before
	make -C clone install DESTDIR=/srv/staged PREFIX=/opt LINUX_SOURCE="$ASHMEM_CRATES"
	ls staged/usr/src/ashmem-linux-*/{dkms.conf,upstream/rust/ffi.rs} staged/opt/include/linux/ashmem.h \
		staged/opt/lib/{udev/rules.d/60-ashmem.rules,modules-load.d/ashmem.conf,ashmem/announce}
	nothing_left
	make -C clone uninstall DESTDIR=/srv/staged PREFIX=/opt
	[[ -z $(find staged ! -type d -o -name '*ashmem*') ]]
}

rivals() {
	local file=/lib/modules/$release/extra/ashmem_linux.ko
	install -D /dev/stdin /usr/src/anbox-ashmem-1/dkms.conf <<-EOT
		PACKAGE_NAME="anbox-ashmem"
		PACKAGE_VERSION="1"
		BUILT_MODULE_NAME[0]="ashmem_linux"
		DEST_MODULE_LOCATION[0]="/updates"
	EOT
	dkms add anbox-ashmem/1
	says "run 'sudo dkms remove anbox-ashmem/1 --all'" fails make -C clone install
	dkms remove anbox-ashmem/1 --all
	rm -r /usr/src/anbox-ashmem-1

	install -D "$kernel/modules/brd.ko" "$file"
	says "$file is another project's module" fails make -C clone install
	cmp "$kernel/modules/brd.ko" "$file"
	rm "$file"
	nothing_left
}

no_rustc() {
	mkdir /opt/rust
	mv /usr/bin/rustc /opt/rust
	says "run 'sudo apt install rustc rust-src'" fails make -C clone install
	nothing_left
}

make_install() {
	fails command -v cargo
	says "works without ashmemctl" make -C clone install RUSTC=/opt/rust/rustc
	installed
	grep -x RUSTC=/opt/rust/rustc /etc/ashmem-linux.conf
}

bad_reinstall() {
	says "there is no program /opt/typo" fails make -C clone install RUSTC=/opt/typo
	says "/srv/typo does not exist" fails make -C clone install LINUX_SOURCE=/srv/typo
	echo 'compile_error!("a slip");' >>clone/rust_ashmem.rs
	says "would lose the module that it has" fails make -C clone install
	sed -i '$d' clone/rust_ashmem.rs
	installed
}

reinstall() {
	local before
	before=$(stat -c %z "$(modinfo -k "$release" -n ashmem_linux)")
	KBUILD_OUTPUT=/tmp make -C clone install
	installed
	[[ $(stat -c %z "$(modinfo -k "$release" -n ashmem_linux)") != "$before" ]]
}

choice_lasts() {
	dkms unbuild "ashmem-linux/$version" -k "$release"
	not_installed
	kernel_hook "$release"
	installed
}

no_weak_modules() {
	local module=("ashmem-linux/$version" -k "$release")
	dkms uninstall "${module[@]}"
	mv /etc/os-release .
	echo ID=rhel >/etc/os-release
	install /dev/stdin /usr/sbin/weak-modules <<<$'#!/bin/sh\ntouch /srv/weak'
	dkms install "${module[@]}"
	dkms uninstall "${module[@]}"
	[[ ! -e weak ]]
	# This stage can tell.
	echo 'NO_WEAK_MODULES=""' >/etc/dkms/ashmem-linux.conf
	dkms install "${module[@]}"
	dkms uninstall "${module[@]}"
	rm weak /etc/dkms/ashmem-linux.conf /usr/sbin/weak-modules
	mv os-release /etc
	dkms install "${module[@]}"
}

# The checkout has moved on to another version since.
make_uninstall() {
	sed -i '1s/)/.1)/' clone/debian/changelog
	make -C clone uninstall
	nothing_left
}

# old_dkms SCRIPT
old_dkms() {
	install "$1" /usr/sbin
	dkms --version | grep -F :2.8
	link_kernel
	fake_kernel 5.15.0-old
	says "skipping this kernel: Linux 5.15.0-old" make -C clone install LINUX_SOURCE="$ASHMEM_CRATES"
	[[ $(dkms status 2>&1) == "ashmem-linux, $version, $release, x86_64: installed" ]]
	make -C clone uninstall
	nothing_left
}
