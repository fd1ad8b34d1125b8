# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # lib.sh sets $top and $build
#
# The tiny root, and stand-ins to fill it with. Tests run with the root as their current
# folder. Real programs are in its /bin, and the checkout in /src.

root=$build/toolchain mirror=http://127.0.0.1:8000
debians='rustc 1.85.1 (4eb161250 2025-03-15) (built from a source tarball)'

# On a tmpfs, which goes with this mount namespace.
make_root() {
	local programs
	mkdir -p "$root"
	mount --no-mtab -t tmpfs tmpfs "$root"
	cd "$root" || return
	mkdir bin dev proc spare
	mount --no-mtab --rbind /dev dev
	mount --no-mtab --rbind /proc proc
	mapfile -t programs < <(type -P bash basename cat chmod cp curl cut dirname env find grep head ls make mkdir \
		mktemp mv nproc paste realpath rm sed sh sha256sum sort tail tar touch tr uname uniq wget xargs xz)
	cp "${programs[@]}" bin
	ldd "${programs[@]}" | grep -oP '/\S+(?= \(0x)' | sort -u | xargs cp --parents -t .
	mv bin/{curl,wget} spare
}

# Debian 13 with its own kernel and gcc, and nothing of Rust.
new_system() {
	rm -rf etc home k lib/modules opt out root run src sys tmp usr var
	mkdir -p etc root src tmp usr/bin
	echo root:x:0:0::/root:/bin/sh >etc/passwd
	(cd "$top" && cp -r --parents Makefile Kbuild rust_ashmem.rs ashmem_uapi.h debian/changelog driver packaging \
		scripts sys tools "$root/src")
	os debian trixie
	kernel 6.12.0
	gcc_at usr/bin/gcc 14
}

# os ID [CODENAME [ID_LIKE]]
os() {
	printf '%s\n' "ID=$1" "VERSION_CODENAME=${2-}" "UBUNTU_CODENAME=${2-}" "ID_LIKE=\"${3-}\"" >etc/os-release
}

# kernel RELEASE [OPTION=VALUE...]: headers in /k, whose make only tells what it was given.
kernel() {
	local option
	rm -rf k
	install -D /dev/stdin k/include/generated/utsrelease.h <<<"#define UTS_RELEASE \"$1\""
	for option in {X86_64,MODULES,SHMEM,TMPFS}=y GCC_VERSION=140200 'CC_VERSION_TEXT="gcc (GCC) 14.2.0"' "${@:2}"; do
		[[ ! -e k/.config ]] || sed -i "/^CONFIG_${option%%=*}=/d" k/.config
		[[ $option == *= ]] || echo "CONFIG_$option" >>k/.config
	done
	# shellcheck disable=SC2016 # make expands it
	printf 'CC = unset\nmodules:\n\t@echo "kbuild: $(ASHMEM_ROUTE) CC=$(CC) LLVM=$(LLVM) HOSTCC=$(HOSTCC)."\n' >k/Makefile
	echo 'include Makefile *.mk' >k/GNUmakefile
	compiling empty.o :
}

# compiling OBJECT COMMAND: what the make of /k does for it.
compiling() {
	printf '%s:\n\t@%s\n' "$1" "$2" >"k/$1.mk"
}

# running RELEASE [VERSION [MACHINE]]: what uname says.
running() {
	program usr/bin/uname "case \$1 in -r) echo $1 ;; -v) echo '${2-}' ;; -m) echo ${3:-x86_64} ;; esac"
}

# rust_kernel RELEASE CONFIGURED-RUSTC [RUSTC-OF-THE-METADATA]
rust_kernel() {
	kernel "$1" RUST=y "RUSTC_VERSION_TEXT=\"$2\""
	mkdir k/rust
	touch k/rust/libmacros.so
	printf 'rust\0\0\0\tA%s\xc1\2' "${3:-$2}" >k/rust/libkernel.rmeta
}

# program PATH LINE...
program() {
	printf '%s\n' '#!/bin/sh' "${@:2}" | install -D /dev/stdin "$1"
}

# gcc_at PATH MAJOR [MACHINE]
gcc_at() {
	program "$1" "[ \$1 = -dumpversion ] && echo $2 || echo ${3:-x86_64}-linux-gnu"
}

# rustc_at PATH NUMBER-OR-VERSION [SYSROOT]
rustc_at() {
	local version=$2
	[[ $version == rustc* ]] || version="rustc $2 (012345678 2025-01-01)"
	program "$1" "case \$1 in --version) echo '$version' ;; --print) echo ${3:-/usr} ;; *) cat /tmp/*/sample.rs ;; esac"
}

library_at() {
	install -D /dev/null "$1/core/src/lib.rs"
}

# bindgen_at PATH NUMBER [PATTERN]: its layouts are right only if LIBCLANG_PATH matches.
bindgen_at() {
	program "$1" "[ \$1 != --version ] || { echo bindgen $2; exit; }" \
		"case \$LIBCLANG_PATH in ${3:-*}) ;; *) echo 'error[E0080]' ;; esac >\$6"
}

debians_rust() {
	rustc_at usr/bin/rustc "$debians"
	library_at usr/src/rustc-1.85.1/library
	mkdir -p usr/lib/rustlib/src
	ln -s /usr/src/rustc-1.85.1 usr/lib/rustlib/src/rust
	bindgen_at usr/bin/bindgen 0.71.1
}

# inside [VARIABLE=VALUE...] COMMAND...: as under apt. Leaves all that it prints in $said.
inside() {
	said=$(chroot . /bin/env -iC /src PATH=/usr/bin:/bin LINUX_MIRROR=$mirror/absent "$@" 2>&1)
}

# said TEXT...
said() {
	local text
	for text; do [[ $said == *"$text"* ]] || return; done
}

# fails [VARIABLE=VALUE...] COMMAND...
fails() {
	if inside "$@"; then return 1; fi
}

# choose [VARIABLE=VALUE...]
choose() {
	inside "$@" scripts/build/choose-route /k
}

# refused TEXT...: scripts/build/check-kernel says so in one line.
refused() {
	fails scripts/build/check-kernel /k
	[[ $said != *$'\n'* ]]
	said "$@"
}
