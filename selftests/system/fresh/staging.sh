# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # lib.sh sets $top and $cache
#
# Stand-ins for other hosts, and a server on loopback. Tests run in a scratch folder.

scratch=$(mktemp -d "$cache/fresh.XXXXXX") server_id=''
trap '[[ ! $server_id ]] || kill "$server_id"; rm -rf --one-file-system "$scratch"' EXIT
cd "$scratch" || exit
real_mirror=$(awk 'NR == 1 { sub("/$", "", $2); print $2 }' /etc/apt/sources.list)
mkdir checkout
tar -cC "$top" --exclude={./build,./upstream,./.products,.git,target} . |
	tar -xC checkout --no-same-owner || [[ ${PIPESTATUS[*]} == "1 0" ]]

# host debian|ubuntu|arch: with an empty cache. Ubuntu's apt knows no mirror of Debian's, and Arch,
# like Fedora, has neither apt nor dpkg. Their debootstrap has the server's mirror for its default.
host() {
	rm -rf --one-file-system bin cache
	cp -rs /usr/bin bin
	ln -s /usr/sbin/chroot bin
	: >apt.conf
	[[ $1 != debian ]] || return 0
	sed "s,^DEF_MIRROR=\"http[^\"]*,DEF_MIRROR=\"$mirror," /usr/sbin/debootstrap | install /dev/stdin bin/debootstrap
	echo 'Dir::Etc::SourceList "/dev/null";' >apt.conf
	[[ $1 == ubuntu ]] || find bin \( -name 'apt*' -o -name 'dpkg*' \) -delete
}

# on_host [VARIABLE=VALUE...] COMMAND...: leaves all that it prints in $said.
on_host() {
	local proxy=${http_proxy-}
	eval "$(apt-config shell proxy Acquire::http::Proxy)"
	said=$(env -iC checkout PATH="$scratch/bin" ASHMEM_CACHE="$scratch/cache" APT_CONFIG="$scratch/apt.conf" \
		${proxy:+"http_proxy=$proxy"} no_proxy="127.0.0.1,${no_proxy-}" \
		LINUX_MIRROR="${server:-none}" LINUX_SNAPSHOT="${server-}" "$@" 2>&1)
}

# said TEXT...
said() {
	local text
	for text; do [[ $said == *"$text"* ]] || return; done
}

fails() {
	if "$@"; then return 1; fi
}

# Serves www/ as $server. $mirror has trixie alone, by redirection, and is down while www/broken exists.
serve() {
	local port
	install -D /dev/stdin www/cgi-bin/debian <<-EOT
		#!/bin/sh
		[ ! -e ../broken ] || exec printf 'Status: 503 Service Unavailable\r\n\r\n'
		case \$PATH_INFO in
		/dists/trixie/* | /pool/*) printf 'Status: 302 Found\r\nLocation: %s\r\n\r\n' "$real_mirror\${REQUEST_URI#*/debian}" ;;
		*) printf 'Status: 404 Not Found\r\n\r\n' ;;
		esac
	EOT
	# Below the ports that the kernel hands out. The server ends at once if its port is taken.
	for port in $(shuf -i 20000-32000 -n 10); do
		busybox httpd -fvv -p "127.0.0.1:$port" -h www >/dev/null 2>requests &
		sleep 2
		kill -0 $! 2>/dev/null || continue
		server_id=$! server=http://127.0.0.1:$port mirror=http://127.0.0.1:$port/cgi-bin/debian
		return
	done
	die "no server on loopback: $(<requests)"
}

# As kernel.org has it, with only the files that are wanted. Debian may have moved on to a later release of the series.
publish_linux() {
	local release source sum
	release=$(sed -n 's/^series=.* release=//p' "$top/scripts/build/upstream")
	source=$("$top/scripts/env/linux-source")
	sum=$(LINUX_SOURCE=$source "$top/scripts/build/upstream" --harness "linux-$release" 2>/dev/null)
	grep -qx "SUBLEVEL = ${release##*.}" "$source/Makefile" ||
		sed -i "s/^\(pinned_with_harness=\).*/\1$sum/" checkout/scripts/build/upstream
	mkdir "www/v${release%%.*}.x"
	XZ_OPT=-0 tar -cJf "www/v${release%%.*}.x/linux-$release.tar.xz" "linux-$release"
}

# $server/forged has trixie's signatures under a changed text.
forge() {
	mkdir -p www/forged/dists/trixie
	/usr/lib/apt/apt-helper download-file "$real_mirror/dists/trixie/InRelease" "$scratch/InRelease" >/dev/null
	sed 's/^Origin: .*/Origin: Forged/' InRelease >www/forged/dists/trixie/InRelease
}
