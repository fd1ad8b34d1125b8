# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # ../stage sets the variables
#
# Stages that build with real tools and headers that go wrong.

# copy_tree FOLDER: of the cached kernel's own build.
copy_tree() {
	mkdir -p "$1"
	cp -aT "$kernel/build" "$1"
	sed -i "s,$kernel/build,$1," "$1/Makefile"
}

# misplacing_bindgen PROGRAM
misplacing_bindgen() {
	says "0.73.1 gets the layout of structures wrong" \
		fails env BINDGEN="$1" ROUTE=bundled clone/scripts/build/check-kernel "$kernel/build"
}

# Byte 18 of an ELF file names its machine, and 0 is none.
foreign_programs() {
	local tree=/srv/foreign program
	copy_tree $tree
	cp -r --no-preserve=mode "$kernel"/source/scripts/{basic,include,mod} $tree/scripts
	cp -rs --update=none "$kernel/source/include" $tree
	for program in basic/fixdep mod/modpost; do
		printf '\0' | dd of=$tree/scripts/$program bs=1 seek=18 conv=notrunc
	done
	says "were built for another system" fails clone/scripts/build/check-kernel $tree
	bash -c "$(grep -oP "run '\K[^']+" output | sed 's/sudo //g')"
	make -C clone KDIR=$tree
	make -C clone clean
	rm -r $tree
}

# As gcc 16 with its plugins would be configured. The plugin's one variable is declared for the gcc here.
hardened() {
	local tree=/srv/hardened
	copy_tree $tree
	printf '#define CONFIG_%s 1\n' CC_HAS_COUNTED_BY{,_PTR} GCC_PLUGIN_STACKLEAK KSTACK_ERASE >>$tree/include/generated/autoconf.h
	echo 'extern unsigned long latent_entropy;' >plugin.h
	make -C clone KDIR=$tree ROUTE=bundled LINUX_SOURCE="$ASHMEM_CRATES" \
		KCFLAGS='-DLATENT_ENTROPY_PLUGIN -include /srv/plugin.h -Wno-attributes'
	make -C clone clean
	rm -r $tree
}

# Its kernel crate is first that of today, and then one that has nothing that the driver uses.
newer_kernel() {
	local release=99.0.0-new tree=/lib/modules/99.0.0-new/build
	apt update
	apt install libclang1-22
	copy_tree $tree
	sed -i "s/\".*\"/\"$release\"/" $tree/include/generated/utsrelease.h
	says "in-tree route" clone/scripts/build/choose-route $tree
	rustc --crate-name kernel --crate-type rlib --emit metadata --out-dir $tree/rust /dev/null
	install -D "$kernel/modules/brd.ko" /lib/modules/$release/kernel/brd.ko
	depmod $release
	make -C clone install
	installed
	took bundled | grep -F "does not compile with its own"
}
