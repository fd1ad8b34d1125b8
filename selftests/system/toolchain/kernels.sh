# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # staging.sh sets $said and $debians
#
# Which kernels are refused, which route the others take, and which C compiler.

test_a_good_kernel_is_checked_in_silence() {
	local release
	debians_rust
	for release in 6.1.0-50-amd64 6.8.0-31-generic 6.10.0 7.0.0-rc1 10.0.0; do
		kernel $release
		inside scripts/build/check-kernel /k
		[[ ! $said ]]
	done
	inside scripts/build/check-kernel --no-metadata /k /usr/bin/rustc
	fails scripts/build/check-kernel /k /opt/none
	said "there is no program /opt/none"
}

test_an_old_kernels_c_driver_is_not_shadowed() {
	kernel 5.15.0-91-generic ASHMEM=m
	refused "has the C driver" "sudo modprobe ashmem_linux"
	kernel 4.19.0 ASHMEM=y
	refused "has the C driver" "built in"
	[[ $said != *modprobe* ]]
}

test_an_old_kernel_without_it_is_too_old() {
	local release
	for release in 5.14.0-503.el9.x86_64 6.0.19-1-amd64; do
		kernel $release
		refused "too old" "use 6.1 or later"
		[[ $said != *modprobe* ]]
	done
}

test_ubuntus_release_is_one_line() {
	debians_rust
	kernel 6.8.0-52-generic
	echo '#define UTS_UBUNTU_RELEASE_ABI 52' >>k/include/generated/utsrelease.h
	choose
	said "for Linux 6.8.0-52-generic, as"
	install -D /dev/null lib/modules/6.8.0-52-generic/extra/ashmem_linux.ko
	fails scripts/build/dkms-check /k
	said "is another project's module" "-k 6.8.0-52-generic'"
}

test_other_architectures_are_refused() {
	kernel 6.12.0 X86_64= RISCV=y
	refused "not for x86-64 or arm64"
	kernel 6.12.0 X86_64= ARM64=y CPU_BIG_ENDIAN=y
	refused big-endian
}

test_randstruct_is_refused() {
	kernel 6.12.0 RANDSTRUCT=y
	refused CONFIG_RANDSTRUCT_NONE
	debians_rust
	kernel 6.12.0 RANDSTRUCT_NONE=y
	choose
}

test_kcfi_needs_normalised_integers() {
	local option
	debians_rust
	for option in CFI_CLANG CFI; do
		kernel 6.12.0 $option=y
		refused CONFIG_CFI_ICALL_NORMALIZE_INTEGERS
		kernel 6.12.0 $option=y CFI_ICALL_NORMALIZE_INTEGERS=y
		choose
	done
}

test_a_missing_option_is_named() {
	local option
	for option in MODULES SHMEM TMPFS; do
		kernel 6.12.0 $option=
		refused "without CONFIG_$option"
	done
}

test_missing_headers_are_named_so_that_they_follow_the_kernel() {
	local id release version cure
	rm k/.config
	# shellcheck disable=SC2016 # for that program
	program usr/bin/apt-cache '[ $2 != linux-headers-mine ]'
	install -D /dev/stdin lib/modules/6.17.9-zen1-1-zen/pkgbase <<<linux-zen
	while IFS='|' read -r id release version cure; do
		os "$id" trixie
		running "$release" "$version"
		refused "$cure"
	done <<-EOT
		debian|6.12.48+deb13-amd64|#1 SMP Debian 6.12.48-1|apt install linux-headers-amd64'
		debian|6.1.0-50-cloud-arm64||apt install linux-headers-cloud-arm64'
		debian|7.3.4+deb13-amd64|#1 SMP Debian 7.3.4-1~bpo13+1|apt install -t trixie-backports linux-headers-amd64'
		debian|6.12.47+rpt-rpi-2712||apt install linux-headers-rpi-2712'
		debian|6.14.8-2-pve||apt install proxmox-default-headers'
		debian|6.12.58-current-rockchip64||apt install linux-headers-current-rockchip64'
		debian|6.18.0-mine||apt install linux-headers-6.18.0-mine'
		ubuntu|6.8.0-52-generic|#53-Ubuntu SMP|apt install linux-headers-generic'
		ubuntu|6.8.0-52-generic|#53~22.04.1-Ubuntu SMP|apt install linux-headers-generic-hwe-22.04'
		ubuntu|6.8.0-1021-aws|#23~22.04.1-Ubuntu SMP|apt install linux-headers-aws'
		ubuntu|6.6.87.2-microsoft-standard-WSL2||WSL2 has no package
		fedora|6.17.9-300.fc43.x86_64||dnf install kernel-devel-matched'
		arch|6.17.9-zen1-1-zen||pacman -S linux-zen-headers'
	EOT
}

test_headers_that_cannot_compile_are_refused() {
	debians_rust
	compiling empty.o 'echo "sh: 1: scripts/basic/fixdep: Exec format error"; false'
	refused "built for another system" "Exec format error" "packaged for this one"
	fails make KDIR=/k
	said "built for another system"
	compiling empty.o 'echo "gcc: error: unrecognized option -fnovel"; false'
	refused "cannot compile an empty file" -fnovel "gcc (GCC) 14.2.0"
}

test_a_32_bit_system_is_told_so() {
	os raspbian bookworm debian
	running 6.12.47+rpt-rpi-v8 '' aarch64
	program usr/bin/getconf "echo 32"
	gcc_at usr/bin/gcc 14 arm
	kernel 6.12.47+rpt-rpi-v8 X86_64= ARM64=y
	debians_rust
	refused "no gcc for aarch64" "install the 64-bit edition"
	rm k/.config
	refused "install the 64-bit edition"
}

test_a_read_only_usr_is_told_so() {
	mkdir usr/src
	# shellcheck disable=SC2016 # for that shell
	local read_only=(unshare --mount --propagation unchanged sh -c 'mount -n -t tmpfs -o ro tmpfs usr/src && exec "$@"' -)
	local install=(chroot . /bin/env -iC /src PATH=/usr/bin:/bin make install)
	said=$("${read_only[@]}" "${install[@]}" 2>&1) && false
	said "/usr is read-only" "sudo insmod"
	[[ $said != *steamos* ]]
	program usr/bin/steamos-readonly
	said=$("${read_only[@]}" "${install[@]}" 2>&1) && false
	said "/usr is read-only" "sudo steamos-readonly disable"
	fails make install
	said "needs DKMS and root"

	os steamos '' arch
	refused "'sudo steamos-readonly disable' and 'sudo pacman -S rust"
	os bazzite '' fedora
	install -D /dev/null run/ostree-booted
	refused "sudo rpm-ostree install"
}

test_make_stops_at_a_refusal() {
	kernel 6.12.0 RANDSTRUCT=y
	fails make KDIR=/k
	said RANDSTRUCT
	[[ $said != *kbuild:* ]]
}

test_in_tree_needs_only_the_kernels_rustc() {
	rust_kernel 7.2.0 "$debians"
	rustc_at usr/bin/rustc 1.99.0
	rustc_at usr/bin/rustc-1.85 "$debians"
	choose
	said "in-tree route" "ASHMEM_ROUTE=in-tree RUSTC=/usr/bin/rustc-1.85"
}

# takes_over REASON
takes_over() {
	choose
	said "bundled route" "$1" ASHMEM_ROUTE=bundled
	fails ROUTE=in-tree scripts/build/choose-route /k
	said "$1"
}

test_bundled_takes_over_from_unusable_metadata() {
	debians_rust
	takes_over "built without Rust"
	rust_kernel 7.1.0 "$debians"
	takes_over "older than 7.2"
	rust_kernel 7.3.0 "rustc 1.90.0 (012345678 2025-01-01)" "$debians"
	takes_over "from another rustc than the kernel"
	rust_kernel 7.3.0 "${debians% (built*}" "$debians"
	takes_over "from another rustc than the kernel"
	rust_kernel 7.3.0 "$debians"
	rm k/rust/libkernel.rmeta
	takes_over "lack the Rust metadata"
}

test_bundled_takes_over_when_rustc_has_moved_on() {
	debians_rust
	rust_kernel 7.3.0 "rustc 1.85.0 (012345678 2025-01-01)"
	takes_over "its own need 'rustc 1.85.0"
	# The official compiler of the same commit is another one.
	rust_kernel 7.3.0 "${debians% (built*}"
	takes_over "its own need"
}

test_a_newer_kernels_crates_are_tried_first() {
	debians_rust
	rust_kernel 99.0.0 "$debians"
	# shellcheck disable=SC2016 # make expands it
	compiling rust_ashmem.o 'test -e $(M)/rust_ashmem.rs'
	builds_with "kbuild: in-tree"
	compiling rust_ashmem.o false
	builds_with "kbuild: bundled"
	said "does not compile with its own"
	inside make KDIR=/k ROUTE=in-tree
	said "kbuild: in-tree"
	rm usr/bin/bindgen
	refused "found no bindgen"
	[[ ! $(ls tmp) ]]
}

test_the_route_can_be_forced() {
	debians_rust
	rust_kernel 7.3.0 "$debians"
	inside make KDIR=/k
	said "kbuild: in-tree"
	inside make KDIR=/k ROUTE=bundled
	said "kbuild: bundled"
	echo ROUTE=bundled >etc/ashmem-linux.conf
	inside make KDIR=/k
	said "kbuild: bundled"
	fails ROUTE=other scripts/build/choose-route /k
	said "ROUTE must be"
}

# builds_with TEXT: both make and DKMS's script pass that to kbuild.
builds_with() {
	inside make KDIR=/k
	said "$1"
	inside CC=dkms-guess scripts/build/dkms-build /k LLVM=1
	said "$1"
}

test_a_versioned_gcc_is_followed() {
	debians_rust
	kernel 6.8.0 GCC_VERSION=120300 'CC_VERSION_TEXT="x86_64-linux-gnu-gcc-12 (Ubuntu 12.3.0) 12.3.0"'
	builds_with "CC=gcc "
	gcc_at usr/bin/gcc-12 12
	builds_with "CC=gcc-12 LLVM= HOSTCC=."
	inside make KDIR=/k CC="ccache gcc"
	said "CC=ccache gcc "
	rm usr/bin/gcc
	builds_with "CC=gcc-12 LLVM= HOSTCC=gcc-12."
}

test_an_older_gcc_is_tried_and_none_is_refused() {
	debians_rust
	gcc_at usr/bin/gcc 11
	builds_with "is older; if it fails, run 'sudo apt install gcc-14'"
	rm usr/bin/gcc
	refused "apt install gcc-14'"
	os arch
	refused "pacman -S gcc'"
}

test_a_cross_compiler_is_followed() {
	debians_rust
	kernel 6.12.0 X86_64= ARM64=y
	gcc_at usr/bin/aarch64-linux-gnu-gcc 14 aarch64
	refused "set ARCH and CROSS_COMPILE"
	inside make KDIR=/k ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-
	said "CC=aarch64-linux-gnu-gcc "
}

test_clang_is_followed() {
	local tool clang=(CC_IS_CLANG=y CLANG_VERSION=190107 GCC_VERSION=0)
	debians_rust
	kernel 6.12.0 "${clang[@]}" LD_IS_LLD=y
	program usr/bin/clang
	refused "built by clang 19" "apt install clang lld llvm'"
	for tool in ld.lld llvm-{ar,nm,objcopy}; do program "usr/bin/$tool"; done
	builds_with "CC=unset LLVM=1 "
	for tool in clang ld.lld llvm-{ar,nm,objcopy}; do program "usr/bin/$tool-19"; done
	builds_with "CC=unset LLVM=-19 "
	inside make KDIR=/k LLVM=/opt/llvm/
	said "LLVM=/opt/llvm/ "
	kernel 6.12.0 "${clang[@]}"
	builds_with "CC=clang-19 LLVM= "
}

test_dkms_does_not_shadow_a_patched_in_c_driver() {
	debians_rust
	inside scripts/build/dkms-check /k
	kernel 6.2.0 ASHMEM=m
	fails scripts/build/dkms-check /k
	said "must not shadow it"
}

test_dkms_skips_a_kernel_beside_a_rival() {
	# shellcheck disable=SC2016 # for that shell
	local read_conf=(kernel_source_dir=/k bash -c '. ./dkms.conf; echo "only [$BUILD_EXCLUSIVE_KERNEL]"')
	debians_rust
	cp src/packaging/dkms.conf src
	install -D src/packaging/dkms.conf var/lib/dkms/ashmem-linux/1.0.0/source/dkms.conf
	inside "${read_conf[@]}"
	[[ $said == "only []" ]]
	install -D /dev/stdin var/lib/dkms/redroid-ashmem/1/source/dkms.conf <<<'BUILT_MODULE_NAME[0]="ashmem_linux"'
	inside "${read_conf[@]}"
	said "skipping this kernel" "sudo dkms remove redroid-ashmem/1 --all" 'only [^$]'
}
