# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # lib.sh sets $top and $build, and run sets $linux
#
# A mirror of stub packages on loopback, and a copy of the scripts that uses it. Tests run in a
# scratch folder, where pool/ has every package that was ever made, and www/ what is on offer.

# shellcheck disable=SC2034 # for the tests
read -r series pinned < <(sed -n 's/^series=\(.*\) release=/\1 /p' "$top/scripts/build/upstream")

# On a tmpfs, which goes with this mount namespace.
make_mirror() {
	mkdir -p "$build/mirror"
	mount --no-mtab -t tmpfs tmpfs "$build/mirror"
	cd "$build/mirror" || return
	mkdir bin keys pool www checkout
	(cd "$top" && cp -r --parents scripts sys/bundled/upstream.list "$OLDPWD/checkout")
	# shellcheck disable=SC2016 # for those programs
	{
		program bin/dpkg-query 'shift 2; for package; do echo installed; done'
		program checkout/scripts/prepare-tree 'mkdir "$3"; echo "\"$(rustc --version)\"" >"$3/.config"'
	}

	sqop generate-key mirror >secret
	sqop extract-cert <secret >keys/mirror.asc
	printf '%s\n' "Dir::Etc::TrustedParts \"$PWD/keys\";" 'Acquire::http::Proxy::127.0.0.1 "DIRECT";' \
		'Acquire::Retries::Delay "false";' >apt.conf
	echo "deb http://127.0.0.1:8000 trixie main" >sources.list
	mount --no-mtab --bind sources.list /etc/apt/sources.list

	busybox ip link set lo up
	timeout 600 busybox httpd -fvv -p 127.0.0.1:8000 -h www >/dev/null 2>>requests &
	# shellcheck disable=SC2064 # this server's ID
	trap "kill $!" EXIT
	curl --silent --head --retry 10 --retry-connrefused --noproxy '*' http://127.0.0.1:8000 >/dev/null
}

# program PATH LINE
program() {
	printf '%s\n' '#!/bin/sh' "$2" >"$1"
	chmod +x "$1"
}

# An empty cache, and a mirror with one stable kernel.
new_state() {
	rm -rf cache www/*
	mkdir -p www/pool/trixie{,-backports}
	program bin/rustc "echo rustc 1.85.1"
	: >requests
	upload 6.12.1
}

# package NAME ARCHITECTURE DEPENDS [FILE...]: offers it in $suite and $version. Each file holds the package's name.
package() {
	local deb=$1_${version}_$2.deb file
	if [[ ! -e pool/$deb ]]; then
		mkdir -p stub/DEBIAN
		printf '%s\n' "Package: $1" "Version: $version" "Architecture: $2" "Depends: $3" \
			"Maintainer: test <test@localhost>" "Description: a stub" >stub/DEBIAN/control
		for file in "${@:4}"; do install -Dm644 /dev/stdin "stub/$file" <<<"$1"; done
		dpkg-deb --build -Znone stub "pool/$deb" >/dev/null
		{
			cat stub/DEBIAN/control
			printf '%s\n' "Filename: pool/SUITE/$deb" "Size: $(stat -c %s "pool/$deb")" \
				"SHA256: $(sha256sum <"pool/$deb" | cut -d' ' -f1)" ''
		} >"pool/$deb.entry"
		rm -r stub
	fi
	cp "pool/$deb"{,.entry} "www/pool/$suite"
}

# upload NUMBER [ARCHITECTURE]: every package of that release. Those of 6.12 go to stable, and have its layout.
upload() {
	local arch=${2:-amd64} version=$1-1 suite=trixie-backports base=$1+deb13 release=$1+deb13-${2:-amd64}
	local depends="linux-headers-$base-common (= $version), linux-kbuild-$base" name
	local modules=("usr/lib/modules/$release"/{modules.order,modules.builtin,modules.builtin.modinfo})
	if [[ $1 == 6.12.* ]]; then
		suite=trixie
		for name in "linux-image-$release"{,-unsigned}; do package "$name" "$arch" kmod "boot/vmlinuz-$release" "${modules[@]}"; done
	else
		depends+=", linux-base-$release (= $version)"
		package "linux-base-$release" "$arch" kmod
		package "linux-modules-$release" "$arch" kmod "${modules[@]}"
		for name in linux-binary{,-unsigned}-"$release"; do package "$name" "$arch" kmod "boot/vmlinuz-$release"; done
		[[ -e pool/linux-source-${1%.*}_${version}_all.deb ]] || make_source "$1"
		package "linux-source-${1%.*}" all xz-utils
	fi
	package "linux-headers-$release" "$arch" "$depends" "usr/src/linux-headers-$release/Makefile"
	package "linux-headers-$base-common" all kmod
	package "linux-kbuild-$base" amd64 kmod
	package "linux-kbuild-$base" "$arch" kmod
}

# make_source NUMBER: into stub/. It has the names of all files that are taken from Linux.
make_source() {
	mkdir -p stub/usr/src
	cp -r --attributes-only "$linux" source
	rm source/origin
	printf '%s\n' "VERSION = ${1%%.*}" "PATCHLEVEL = $(cut -d. -f2 <<<"$1")" "SUBLEVEL = ${1##*.}" >source/Makefile
	XZ_OPT=-0 tar -cJf "stub/usr/src/linux-source-${1%.*}.tar.xz" --remove-files source
}

# withdraw PATTERN...: the packages go from the lists and from the pool.
withdraw() {
	local pattern
	for pattern; do compgen -G "www/pool/*/$pattern" | xargs rm; done
}

# lose PATTERN: the packages stay in the lists.
lose() {
	compgen -G "www/pool/*/$1.deb" | xargs rm
}

publish() {
	local suite arch list
	for suite in trixie{,-backports}; do
		for arch in amd64 arm64; do
			find "www/pool/$suite" \( -name "*_$arch.deb.entry" -o -name '*_all.deb.entry' \) -exec sed "s/SUITE/$suite/" {} + |
				install -Dm644 /dev/stdin "www/dists/$suite/main/binary-$arch/Packages"
		done
		(
			cd "www/dists/$suite" || exit
			printf '%s\n' "Suite: $suite" "Date: $(date -Ru)" "Architectures: amd64 arm64" "Components: main" SHA256:
			for list in main/*/Packages; do echo " $(sha256sum <"$list" | cut -d' ' -f1) $(stat -c %s "$list") $list"; done
		) | sqop inline-sign --as clearsigned secret >"www/dists/$suite/InRelease"
	done
}

# run SCRIPT [ARGUMENT...]: leaves all that it prints in $said, and the last line in $last.
run() {
	local status=0
	publish
	said=$(PATH=$PWD/bin:$PATH ASHMEM_CACHE=$PWD/cache APT_CONFIG=$PWD/apt.conf LINUX_SOURCE='' \
		LINUX_MIRROR=${LINUX_MIRROR:-none} "checkout/scripts/$1" "${@:2}" 2>&1) || status=$?
	last=${said##*$'\n'}
	return $status
}

# said TEXT
said() {
	[[ $said == *"$1"* ]]
}

# stops STATUS TEXT SCRIPT [ARGUMENT...]
stops() {
	local status=0
	run "${@:3}" || status=$?
	((status == $1))
	said "$2"
}

# boots TARGET PACKAGE: the target's image comes from that package.
boots() {
	run kernel "$1"
	[[ $(<"$last/vmlinuz") == "$2" ]]
}

# fetched NAME...: exactly the packages whose names start so were downloaded since the last call.
fetched() {
	diff <(grep -oP 'url:/pool/[^/]+/\K[a-z-]+(?=-[0-9])' requests | sort -u) <(printf '%s\n' "$@" | grep . | sort)
	: >requests
}

a_day_passes() {
	touch -d '2 days ago' cache/backports/*-*
}
