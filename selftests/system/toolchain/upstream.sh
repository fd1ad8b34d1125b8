# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # run and staging.sh set the variables
#
# Where scripts/build/upstream takes Linux's crates from. The sources here hold only the files that it wants.

read -r series release < <(sed -n 's/^series=\(.*\) release=/\1 /p' "$top/scripts/build/upstream")
tree=spare/linux-$release tarball=v${series%.*}.x/linux-$release.tar.xz
snapshot=file/$(sed -n 's/^snapshot=//p' "$top/scripts/build/upstream")

# publish NAME [TAR-ARGUMENT...]: $tree, at $mirror/NAME.
publish() {
	mkdir -p "spare/www/$1/${tarball%/*}"
	XZ_OPT=-0 tar -cJf "spare/www/$1/$tarball" -C spare "${@:2}" "${tree#*/}"
}

serve_linux() {
	sum=$(LINUX_SOURCE=$linux "$top/scripts/build/upstream" spare/crates 2>/dev/null)
	sum_with_harness=$(LINUX_SOURCE=$linux "$top/scripts/build/upstream" --harness "$tree" 2>/dev/null)
	rm "$tree/origin"
	publish good
	install -D "spare/www/good/$tarball" "spare/package/usr/src/linux-source-$series.tar.xz"
	install -Dm644 /dev/stdin spare/package/DEBIAN/control < <(printf '%s\n' "Package: linux-source-$series" \
		"Version: $release" "Architecture: all" "Maintainer: test <test@localhost>" "Description: a stand-in")
	mkdir spare/www/good/file
	dpkg-deb --build -Zxz -z0 spare/package "spare/www/good/$snapshot" >/dev/null
	busybox ip link set lo up
	timeout 600 busybox httpd -fvv -p "${mirror#*//}" -h spare/www >/dev/null 2>>spare/requests &
	# shellcheck disable=SC2064 # this server's ID
	trap "kill $!" EXIT
	curl --silent --fail --head --retry 10 --retry-connrefused --noproxy '*' "$mirror/good/$tarball" >/dev/null
}

# online curl|wget: with both sources on loopback. Debian's source has the pinned checksums only
# as long as it is the pinned release.
online() {
	cp "spare/$1" usr/bin
	cp "$(type -P busybox)" usr/bin/ar
	: >spare/requests
	sed -i "s,https://snapshot[a-z.]*,$mirror/absent," src/scripts/build/upstream
	grep -qx "SUBLEVEL = ${release##*.}" "$tree/Makefile" ||
		sed -i "s/^pinned=.*/pinned=$sum/; s/^\(pinned_with_harness=\).*/\1$sum_with_harness/" src/scripts/build/upstream
}

# takes [VARIABLE=VALUE...]
takes() {
	rm -rf out
	inside "$@" scripts/build/upstream /out
	said "$sum"
	diff -r --exclude={origin,Makefile,scripts,tools} "$tree" out
}

# takes_nothing [VARIABLE=VALUE...]
takes_nothing() {
	fails "$@" scripts/build/upstream /out
	[[ ! $(compgen -G 'out*') ]]
}

test_upstream_from_a_folder_or_a_tarball() {
	takes LINUX_SOURCE="/$tree"
	takes LINUX_SOURCE="/spare/www/good/$tarball"
	inside scripts/build/upstream /out
	[[ $said == "$sum" ]]
}

test_upstream_from_debians_package() {
	online curl
	install -D "spare/www/good/$tarball" "usr/src/linux-source-$series.tar.xz"
	takes
	said "/usr/src/linux-source-$series.tar.xz"
	[[ ! -s spare/requests ]]
}

test_the_pinned_release_is_preferred_to_an_installed_one() {
	online curl
	publish other --exclude=rust/syn/lib.rs
	install -D "spare/www/other/$tarball" "usr/src/linux-source-$series.tar.xz"
	takes LINUX_MIRROR="$mirror/good"
	rm -r out
	inside scripts/build/upstream /out
	[[ -e out/rust/ffi.rs && ! -e out/rust/syn/lib.rs ]]
}

test_upstream_of_another_series_is_refused() {
	cp -r "$tree" tmp/linux
	sed -i 's/^VERSION = .*/VERSION = 6/; s/^PATCHLEVEL = .*/PATCHLEVEL = 12/' tmp/linux/Makefile
	rm -r tmp/linux/rust/syn
	tar -cf tmp/linux.tar -C tmp linux
	takes_nothing LINUX_SOURCE=/tmp/linux
	said "is Linux 6.12: the crates must be those of $series"
	takes_nothing LINUX_SOURCE=/tmp/linux.tar
	said "is Linux 6.12"
}

test_upstream_from_a_bad_source_is_refused() {
	takes_nothing LINUX_SOURCE=/none
	said "does not exist"
	takes_nothing LINUX_SOURCE=/etc
	said "is not the source of Linux"
	# Cut inside the last folder, so that every name is there.
	tar -c --sort=name -C spare "${tree#*/}" | head -c -30000 >tmp/cut.tar
	takes_nothing LINUX_SOURCE=/tmp/cut.tar
	said "is not the source of Linux"
}

test_upstream_replaces_only_a_folder_of_its_own() {
	install -D /dev/null out/mine
	fails LINUX_SOURCE="/$tree" scripts/build/upstream /out
	said "holds other files"
	[[ $(ls out) == mine ]]
	takes LINUX_SOURCE="/$tree"
	echo "6.0 of an earlier version" >out/origin
	inside LINUX_SOURCE="/$tree" scripts/build/upstream /out
	said TAKE
}

test_upstream_is_downloaded_by_curl_or_wget() {
	local client
	takes_nothing LINUX_MIRROR="$mirror/good"
	said "neither curl nor wget"
	for client in wget curl; do
		online $client
		takes LINUX_MIRROR="$mirror/good"
		grep -F "/good/$tarball" spare/requests
	done
}

test_a_corrupt_download_is_not_used() {
	online curl
	publish altered --exclude=rust/syn/lib.rs
	takes_nothing LINUX_MIRROR="$mirror/altered"
	said "does not have the checksum"
	head -c 100000 "spare/www/good/$tarball" >"spare/www/altered/$tarball"
	takes_nothing LINUX_MIRROR="$mirror/altered"
	said "is not the source of Linux"
}

test_the_snapshot_stands_in_for_a_missing_or_different_tarball() {
	local name
	online curl
	publish different --exclude=rust/syn/lib.rs
	install -D /dev/null "spare/www/empty/$tarball"
	for name in absent empty different; do
		takes LINUX_MIRROR="$mirror/$name" LINUX_SNAPSHOT="$mirror/good"
		said "GET     $mirror/$name/$tarball" "GET     $mirror/good/$snapshot"
	done
	said "does not have the checksum"
	takes LINUX_MIRROR="$mirror/good" LINUX_SNAPSHOT="$mirror/good"
	[[ $said != *"$snapshot"* ]]
}

test_a_bad_snapshot_is_not_used() {
	online curl
	install -D "spare/www/good/$tarball" "spare/www/unpacked/$snapshot"
	takes_nothing LINUX_SNAPSHOT="$mirror/unpacked"
	said "is not Debian's linux-source"
	sed -i 's/^pinned=./pinned=x/' src/scripts/build/upstream
	takes_nothing LINUX_SNAPSHOT="$mirror/good"
	said "$snapshot does not have the checksum" LINUX_SOURCE=
}

test_the_harness_is_checked_too() {
	online curl
	publish no-runner --exclude=kselftest/runner.sh
	inside LINUX_MIRROR="$mirror/no-runner" LINUX_SNAPSHOT="$mirror/good" scripts/build/upstream --harness /out
	said "does not have the checksum" "$sum_with_harness"
	diff -r --exclude=origin "$tree" out
	[[ -x out/tools/testing/selftests/run_kselftest.sh ]]
}

test_a_missing_download_names_the_other_way() {
	online curl
	takes_nothing
	said "could not download $mirror/absent/"{"$tarball","$snapshot"} LINUX_SOURCE=
}

test_the_dist_tarball_needs_no_download() {
	local dist
	dist=$(LINUX_SOURCE=$linux "$top/packaging/pack")
	rm -r src/*
	tar -xf "$dist" -C src --strip-components=1
	ls src/{Kbuild,driver,upstream/{COPYING,LICENSES/{dual/Apache-2.0,preferred/{GPL-2.0,MIT}}}}
	[[ ! -e src/build && ! -e src/.git ]]
	online curl
	takes
	[[ ! -s spare/requests ]]
}

test_dkms_never_downloads() {
	debians_rust
	online curl
	# shellcheck disable=SC2016 # make expands it
	printf 'modules:\n\t$(M)/scripts/build/upstream $(M)/upstream\n' >k/Makefile
	fails LINUX_MIRROR="$mirror/good" scripts/build/dkms-build /k
	said "nothing may be downloaded"
	[[ ! -s spare/requests ]]
	inside LINUX_MIRROR="$mirror/good" make KDIR=/k
	[[ -s spare/requests ]]
}
