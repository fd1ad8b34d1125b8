# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154,SC2016 # staging.sh sets $said; make and the stand-ins expand the rest
#
# `make` and `make install` in users' environments. DKMS is a stand-in, which keeps its one
# module as /k/installed.ko. The tiny root has no `install`: see packaging/put.

# A system on which the driver can be installed. Its kbuild copies /k/result, and fails as the real one does.
installable() {
	debians_rust
	mkdir -p lib/modules/6.12.0 usr/src
	ln -s /k lib/modules/6.12.0/build
	cp -r spare/crates src/upstream
	printf '%s\n\t%s\n\t%s\n' modules: 'test -z "$(KBUILD_OUTPUT)"' 'cp /k/result $(M)/ashmem_linux.ko && echo >>/k/builds' >k/Makefile
	echo first >k/result
	program usr/bin/dkms 'case $1 in' 'status) [ ! -e /k/installed.ko ] || echo "ashmem-linux: installed" ;;' \
		'remove) rm /k/installed.ko ;;' \
		'install) rm -rf /tmp/dkms; cp -r /usr/src/ashmem-linux-* /tmp/dkms; /tmp/dkms/scripts/build/dkms-build /k || exit' \
		'mv /tmp/dkms/ashmem_linux.ko /k/installed.ko ;;' 'esac'
}

# Each name, type and mode below some folders.
listing() {
	find "$@" -printf '%P %y %m\n' | sort
}

test_kbuilds_variables_do_not_reach_the_build() {
	installable
	inside KBUILD_OUTPUT=/tmp make KDIR=/k
	inside make install
	echo second >k/result
	inside KBUILD_OUTPUT=/tmp make install
	[[ $(<k/installed.ko) == second ]]
	# DKMS takes what was built ahead of it.
	[[ $(wc -l <k/builds) == 3 ]]
}

test_a_failing_build_leaves_the_working_module() {
	installable
	inside make install
	listing etc usr >k/before
	rm k/result
	fails make install ROUTE=bundled
	said "would lose the module that it has, so nothing was installed" /k/result
	[[ $(<k/installed.ko) == first ]]
	listing etc usr | diff k/before -

	rm k/installed.ko
	fails make install
	said "no kernel can take the module"
}

test_a_path_that_kbuild_cannot_take_is_refused() {
	local folder goal
	installable
	for folder in "New folder/src" "src(1)"; do
		mkdir -p "opt/$folder"
		cp -rT src "opt/$folder"
		listing etc opt usr >k/before
		for goal in modules install deb; do
			fails make -C "/opt/$folder" KDIR=/k $goal
			said "'/opt/$folder': move it"
		done
		listing etc opt usr | diff k/before -
	done
	mkdir "tmp/my files"
	cp -r src opt/józef_1.3+x~
	inside TMPDIR="/tmp/my files" make -C /opt/józef_1.3+x~ KDIR=/k
}

test_installing_follows_links_and_ignores_the_umask() {
	installable
	program src/build/ashmemctl/release/ashmemctl 'echo "$@"'
	inside make install DESTDIR=/out/plain
	mkdir -p out/odd/usr out/local
	ln -s /out/local out/odd/usr/local
	umask 077
	inside make install DESTDIR=/out/odd
	[[ -L out/odd/usr/local && -x out/local/bin/ashmemctl ]]
	diff <(listing out/plain/usr/{local,src}) <(listing out/local out/odd/usr/src)
	[[ ! $(find out/plain -type d ! -perm 755) ]]
}

test_the_locale_does_not_matter() {
	local turkish=(LOCPATH=/spare LANG=tr_TR.UTF-8 LC_ALL=tr_TR.UTF-8)
	localedef -i tr_TR -f UTF-8 spare/tr_TR.UTF-8
	inside "${turkish[@]}" bash -c 'name=BINDGEN; echo "${name,,}"'
	[[ $said == bındgen ]]
	debians_rust
	mkdir opt
	mv usr/bin/bindgen opt
	inside "${turkish[@]}" PATH=/opt:/usr/bin:/bin packaging/remember-tools
	grep -x BINDGEN=/opt/bindgen etc/ashmem-linux.conf
}

test_dkms_tree_is_read_as_dkms_reads_it() {
	debians_rust
	install -D /dev/stdin opt/dkms/anbox-ashmem/1/source/dkms.conf <<<'BUILT_MODULE_NAME[0]="ashmem_linux"'
	install -D /dev/stdin etc/dkms/framework.conf <<<'dkms_tree=/none'
	install -D /dev/stdin etc/dkms/framework.conf.d/tree.disabled <<<'dkms_tree=/opt/dkms'
	inside scripts/build/dkms-check /k
	echo '  dkms_tree="/opt"/dkms # moved' >etc/dkms/framework.conf.d/tree.conf
	fails scripts/build/dkms-check /k
	said "DKMS has anbox-ashmem/1"
}

test_a_module_that_stays_loaded_is_pointed_out() {
	inside scripts/build/dkms-notice 6.12.0
	[[ ! $said ]]
	mkdir -p sys/class/misc/ashmem sys/module/ashmem_linux
	inside scripts/build/dkms-notice
	said "another driver is loaded" "modprobe -r ashmem_linux"
	touch sys/class/misc/ashmem/regions
	inside scripts/build/dkms-notice
	said "version 1.2.0 or older stays loaded" "modprobe -r ashmem_linux"
	echo 1.2.9 >sys/module/ashmem_linux/version
	inside scripts/build/dkms-notice
	said "version 1.2.9 stays loaded"
	"$top/scripts/build/version" >sys/module/ashmem_linux/version
	inside scripts/build/dkms-notice
	[[ ! $said ]]
}

test_an_untested_series_is_pointed_out() {
	local tested
	tested=$(<src/scripts/build/tested-series)
	debians_rust
	kernel "$tested.99-amd64"
	inside make KDIR=/k
	[[ $said != *doctor* ]]
	kernel "${tested%.*}.99.0-amd64"
	inside make KDIR=/k
	said "is newer than $tested" "ashmemctl doctor"
	inside scripts/build/dkms-notice 99.0.0
	said "is newer than $tested" "ashmemctl doctor"
}
