# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # staging.sh sets $said
#
# Finding rustc, its library's source and bindgen in each distribution's layout.

test_debian_13() {
	refused "found no rustc" "apt install rustc rust-src'"
	debians_rust
	choose
	said "RUSTC=/usr/bin/rustc RUST_LIB_SRC=/usr/lib/rustlib/src/rust/library BINDGEN=/usr/bin/bindgen"
	rm usr/bin/bindgen
	refused "found no bindgen" "apt install bindgen'"
}

test_rust_src_of_another_version_is_not_used() {
	debians_rust
	rustc_at usr/bin/rustc 1.99.1
	refused "the source of the library of /usr/bin/rustc 1.99.1 is not in"
}

test_debian_12_and_raspberry_pi_os() {
	os raspbian bookworm debian
	rustc_at usr/bin/rustc 1.63.0
	bindgen_at usr/bin/bindgen 0.60.1
	refused "/usr/bin/rustc is 1.63.0" "apt install rustc-web rust-web-src'"
	os debian bookworm
	rustc_at usr/bin/rustc-web 1.96.0
	library_at usr/src/rustc-1.96.0/library
	refused "/usr/bin/bindgen is 0.60.1" "apt install cargo-web libclang-dev'" "--root /usr/local bindgen-cli'"
	bindgen_at usr/local/bin/bindgen 0.73.2
	choose
	said "RUSTC=/usr/bin/rustc-web RUST_LIB_SRC=/usr/src/rustc-1.96.0/library BINDGEN=/usr/local/bin/bindgen"
}

test_ubuntu_24_04() {
	os ubuntu noble debian
	rustc_at usr/bin/rustc 1.75.0
	library_at usr/lib/rustlib/src/rust/library
	bindgen_at usr/bin/bindgen 0.66.1
	refused "apt install rustc-1.85 rust-1.85-src'"
	[[ $said != *backports* ]]
	rustc_at usr/bin/rustc-1.85 1.85.1 /usr/lib/rust-1.85
	refused "the source of the library of /usr/bin/rustc-1.85" "rust-1.85-src'"
	library_at usr/src/rustc-1.85.1/library
	refused "apt install bindgen-0.71'"
	bindgen_at usr/bin/bindgen-0.71 0.71.1
	# A newer one, but without its source.
	rustc_at usr/bin/rustc-1.100 1.100.0 /usr/lib/rust-1.100
	choose
	said "RUSTC=/usr/bin/rustc-1.85 RUST_LIB_SRC=/usr/src/rustc-1.85.1/library BINDGEN=/usr/bin/bindgen-0.71"
	library_at usr/src/rustc-1.100.0/library
	choose
	said RUSTC=/usr/bin/rustc-1.100
}

test_each_distribution_has_its_own_cure() {
	local id codename like rust bindgen
	while IFS='|' read -r id codename like rust bindgen; do
		os "$id" "$codename" "$like"
		fails scripts/build/find-rust rustc
		said "$rust"
		fails scripts/build/find-rust bindgen
		said "$bindgen"
	done <<-EOT
		ubuntu|jammy|debian|apt install rustc-1.85 rust-1.85-src'|cargo-1.85 install
		ubuntu|resolute|debian|apt install rustc rust-src'|apt install bindgen'
		linuxmint|noble|ubuntu debian|apt install rustc-1.85 rust-1.85-src'|apt install bindgen-0.71'
		arch|||pacman -S rust rust-src'|pacman -S rust-bindgen'
		cachyos||arch|pacman -S rust rust-src'|pacman -S rust-bindgen'
		fedora|||dnf install rust rust-src'|dnf install bindgen-cli'
		gentoo|||install rustc with the source|cargo install
	EOT
}

test_a_named_tool_is_the_only_one_tried() {
	debians_rust
	rustc_at opt/rust/bin/rustc 1.90.0 /opt/rust
	library_at opt/library
	bindgen_at opt/bindgen 0.72.0
	choose RUSTC=../opt/rust/bin/rustc RUST_LIB_SRC=../opt/library BINDGEN=/opt/bindgen
	said "RUSTC=/opt/rust/bin/rustc RUST_LIB_SRC=/opt/library BINDGEN=/opt/bindgen"
	rustc_at opt/old 1.84.1
	fails make KDIR=/k RUSTC=/opt/old
	said "/opt/old is 1.84.1"
	fails make KDIR=/k RUST_LIB_SRC=/opt/none
	said "is not in /opt/none" "check RUST_LIB_SRC"
	rustc_at "opt/my rustc" 1.85.1
	fails make KDIR=/k RUSTC="/opt/my rustc"
	said "has a space"
}

test_a_tools_own_error_is_shown() {
	debians_rust
	program usr/bin/bindgen "[ \$1 != --version ] || { echo bindgen 0.71.1; exit; }" "echo Unable to find libclang >&2; exit 101"
	refused "Unable to find libclang" "apt install libclang-dev'"
	program usr/bin/rustc "echo libLLVM.so.19: cannot open >&2; echo shared object >&2; exit 127"
	refused "libLLVM.so.19: cannot open shared object"
}

test_bindgen_gets_a_libclang_that_it_can_use() {
	local number
	debians_rust
	bindgen_at usr/bin/bindgen 0.71.1 '*-1?.so.1'
	install -D /dev/null usr/lib/llvm-22/lib/libclang-22.so.1
	refused "0.71.1 gets the layout of structures wrong" "cargo install"
	for number in 18 19; do install -D /dev/null usr/lib/llvm-$number/lib/libclang-$number.so.1; done
	choose
	said "BINDGEN=/usr/bin/bindgen LIBCLANG_PATH=/usr/lib/llvm-19/lib/libclang-19.so.1"
}

test_a_bindgen_that_misplaces_fields_is_passed_over() {
	debians_rust
	bindgen_at usr/bin/bindgen 0.73.1 never
	install -D /dev/null usr/lib/llvm-19/lib/libclang-19.so.1
	refused "0.73.1 gets the layout of structures wrong"
	bindgen_at usr/local/bin/bindgen 0.73.2
	choose
	[[ $said == *BINDGEN=/usr/local/bin/bindgen ]]
}

# rustup_in HOME: with the toolchain "stable", which is not the default and has no source.
rustup_in() {
	local toolchain=/$1/.rustup/toolchains/stable
	program "$1/.cargo/bin/rustup" "[ \$RUSTUP_AUTO_INSTALL = 0 ] || echo downloading >/out" \
		"[ ! -e ~/.rustup/default ] || exec $toolchain/bin/rustc \"\$@\"" "echo error: no default is configured >&2; exit 1"
	ln "$1"/.cargo/bin/{rustup,rustc}
	rustc_at ".$toolchain/bin/rustc" 1.95.0 "$toolchain"
	bindgen_at "$1/.cargo/bin/bindgen" 0.73.2
}

test_rustup() {
	local toolchain=/root/.rustup/toolchains/stable
	rustup_in root
	refused "no default is configured" "rustup component add rust-src --toolchain stable'"
	library_at .$toolchain/lib/rustlib/src/rust/library
	choose
	said "RUSTC=$toolchain/bin/rustc " BINDGEN=/root/.cargo/bin/bindgen
	touch root/.rustup/default
	choose HOME=/root RUSTC=rustc
	said "RUSTC=$toolchain/bin/rustc "
	rm -r root/.rustup
	refused "no default is configured" "rustup toolchain install stable --component rust-src'"
	[[ ! -e out ]]
}

test_a_choice_can_last() {
	debians_rust
	bindgen_at opt/bindgen 0.72.0
	printf '%s\n' '# BINDGEN=/opt/none' 'BINDGEN="/opt/bindgen"' >etc/ashmem-linux.conf
	choose
	said BINDGEN=/opt/bindgen
	choose BINDGEN=bindgen
	said BINDGEN=/usr/bin/bindgen
	rm opt/bindgen
	refused "mend or remove the line BINDGEN= in /etc/ashmem-linux.conf"
}

test_installing_keeps_the_users_choice_for_dkms() {
	rustup_in home/user
	touch home/user/.rustup/default
	library_at home/user/.rustup/toolchains/stable/lib/rustlib/src/rust/library
	mkdir -p lib/modules/6.12.0
	ln -s /k lib/modules/6.12.0/build
	# Root does not run a user's programs unasked.
	program usr/bin/dkms
	fails SUDO_USER=user packaging/replace-module
	said "found no rustc" "nothing was installed"
	inside HOME=/home/user PATH=/home/user/.cargo/bin:/usr/bin:/bin packaging/remember-tools
	choose
	said RUSTC=/home/user/.rustup/toolchains/stable/bin/rustc BINDGEN=/home/user/.cargo/bin/bindgen
}

test_installing_pins_nothing_that_dkms_finds_itself() {
	debians_rust
	inside packaging/remember-tools
	[[ ! -e etc/ashmem-linux.conf ]]
	printf ROUTE=bundled >etc/ashmem-linux.conf
	inside BINDGEN=bindgen packaging/remember-tools
	printf '%s\n' ROUTE=bundled BINDGEN=/usr/bin/bindgen | diff - etc/ashmem-linux.conf
}
