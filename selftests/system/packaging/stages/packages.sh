# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # ../stage sets the variables
#
# Stages that install, upgrade and remove the packages.

purge() {
	apt purge ashmem-dkms '?exact-name(ashmemctl)'
	nothing_left
}

install_with_headers() {
	apt update
	apt install linux-headers-amd64 "$@"
	[[ -e /lib/modules/$release ]] || die "Debian has replaced $release just now: run this again"
}

# with_headers FOLDER: copies what was installed there.
with_headers() {
	fails grep -r backports /etc/apt/sources.list*
	install_with_headers "$driver" "$tool"
	installed
	took bundled
	rm -rf "${1%-*}"-*
	mkdir "$1.new"
	dpkg -L ashmem-dkms ashmemctl | grep -v '^/usr/src' | grep ^/ | tar -c --no-recursion -T - | tar -xC "$1.new"
	cp -a --parents -t "$1.new" "/usr/lib/modules/$release"/{updates,modules.*} /var/lib/dkms/{mok.pub,ashmem-linux}
	mv "$1.new" "$1"
}

refused_kernel() {
	fake_kernel 5.10.0-old
	says "skipping this kernel: Linux 5.10.0-old is too old" kernel_hook 5.10.0-old
	grep -F "was skipped for module(s) ashmem-linux" output
	rm -r /lib/modules/5.10.0-old
	[[ $(dkms status 2>&1) == "$(dkms status)" ]]
}

# As `ashmemctl doctor` looks for it.
left_log() {
	grep -F " for kernel 6.99.0-broken (" "$log"
	grep -x "these headers are broken" "$log"
	rm -r /lib/modules/6.99.0-broken
	installed
}

failing_build_is_skipped() {
	fake_kernel 6.99.0-broken
	says "$log" kernel_hook 6.99.0-broken
	left_log
}

failing_build_fails() {
	fake_kernel 6.99.0-broken
	says "$log" fails dkms install "ashmem-linux/$version" -k 6.99.0-broken
	left_log
}

new_kernel() {
	local install=(apt-get -y -o Dpkg::Use-Pty=0 -t trixie-backports install linux-{image,headers}-"$release")
	sed -i 'p; s/ trixie / trixie-backports /' /etc/apt/sources.list
	apt update
	"${install[@]}" --download-only
	as_owner unshare --net "${install[@]}" --no-download
	installed
	took bundled
	fails compgen -G '/usr/src/linux-source*'
	[[ $(dkms status | grep -c ': installed') == 2 ]]
}

old_packages() {
	link_kernel
	apt update
	apt install "$1"/*.deb
	installed 1.0.0
	copy_module old.ko
}

upgrade() {
	apt install "$driver" "$tool"
	installed
	took in-tree
	copy_module new.ko
	fails cmp -s old.ko new.ko
	search -path '*ashmem*1.0.0*' | diff /dev/null -
	[[ $(ashmemctl --version) == "ashmemctl $version" ]]
	fails grep -s ashmem /var/lib/dpkg/triggers/File
}

beside_rustup() {
	link_kernel
	apt update
	apt install rustup
	says "run 'rustup toolchain install stable --component rust-src'" apt install "$driver" "$tool"
	grep -F "no default is configured" output
	[[ $(dpkg-query -Wf '${db:Status-Status} ' rustup ashmem-dkms) == "installed installed " ]]
	not_installed
}

old_bindgen() {
	says "/usr/bin/bindgen is 0.60" install_with_headers bindgen "$driver"
	grep -F "'sudo cargo install --locked --root /usr/local bindgen-cli'" output
	[[ $(dkms --version) == dkms-3.0.10 ]]
	dpkg-query -W rustc-web
	not_installed
}

# The cure's command, but into the cache, and quicker to compile.
new_bindgen() {
	local built=$cache/packaging/bindgen
	once "$built" "Building the newest bindgen" "1 minute" \
		env CARGO_PROFILE_RELEASE_OPT_LEVEL=0 cargo install --locked --root . bindgen-cli
	install "$built/bin/bindgen" /usr/local/bin
	kernel_hook "$release"
	installed
}

# The headers' own package would bring pahole.
cross() {
	apt update
	apt install gcc-aarch64-linux-gnu binutils-multiarch pahole "$driver"
	link_kernel
	dkms install "ashmem-linux/$version" -k "$release" -a aarch64
	installed
	took bundled
}

# Fedora's packages are not here to satisfy its dependencies.
rpm_scripts() {
	apt update
	apt install rpm mount
	link_kernel
	strays >before
	# rpm gives its scripts a mount namespace, for which the root must be a mount point.
	mount --no-mtab --rbind / /mnt
	as_owner chroot /mnt rpm --install --nodeps "$1"
	installed
	says "belongs to a package" fails make -C "$top" uninstall
	as_owner chroot /mnt rpm --erase ashmem-linux
	nothing_left
}
