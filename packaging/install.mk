# SPDX-License-Identifier: GPL-2.0
#
# Included by the top Makefile. With DESTDIR, only files are copied or removed,
# and DKMS is not called.

PREFIX ?= /usr/local

version := $(shell sed -n '1s/.*(\(.*\)).*/\1/p' debian/changelog)
installed_versions = $(patsubst /usr/src/ashmem-linux-%/dkms.conf,%,$(wildcard /usr/src/ashmem-linux-*/dkms.conf))
dkms_source := $(DESTDIR)/usr/src/ashmem-linux-$(version)
dkms_data := Kbuild rust_ashmem.rs ashmem_uapi.h $(shell find driver sys -type f ! -name ".*" ! -name "*.[os]") \
	scripts/lib.sh packaging/metadata-depends
dkms_scripts := $(addprefix scripts/,check-kernel choose-route prepare-tree probe upstream) $(wildcard packaging/dkms-*)

uapi_header := $(DESTDIR)$(PREFIX)/include/linux/ashmem.h
udev_rule := $(DESTDIR)$(PREFIX)/lib/udev/rules.d/60-ashmem.rules
load_at_boot := $(DESTDIR)$(PREFIX)/lib/modules-load.d/ashmem.conf

.PHONY: deb install install-driver uninstall unregister

deb: ## Build the Debian packages in build/deb/
	@packaging/build-deb

install: ## Install the driver, through DKMS, and ashmemctl; honours DESTDIR and PREFIX
	@# Under sudo, leave nothing in the checkout that its owner cannot replace.
	trap '[ -O . ] || chown -fR --reference=. build || :' EXIT; $(MAKE) -C tools/ashmemctl
	$(MAKE) install-driver
	$(MAKE) -C tools/ashmemctl install DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)'
ifeq ($(DESTDIR),)
	dkms add ashmem-linux/$(version)
	packaging/dkms-install $(version)
endif

install-driver: unregister
	rm -rf '$(dkms_source)'
	for file in $(dkms_data); do install -Dm644 $$file '$(dkms_source)'/$$file || exit; done
	for file in $(dkms_scripts); do install -D $$file '$(dkms_source)'/$$file || exit; done
	install -m644 packaging/dkms.conf '$(dkms_source)'
	sed -i 's/#MODULE_VERSION#/$(version)/' '$(dkms_source)/dkms.conf'
	install -Dm644 ashmem_uapi.h '$(uapi_header)'
	install -Dm644 packaging/60-ashmem.rules '$(udev_rule)'
	install -Dm644 packaging/modules-load.conf '$(load_at_boot)'

uninstall: unregister ## Remove what `make install` installed
	rm -rf '$(dkms_source)'
	rm -f '$(uapi_header)' '$(udev_rule)' '$(load_at_boot)'
	$(MAKE) -C tools/ashmemctl uninstall DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)'

unregister:
ifeq ($(DESTDIR),)
	@command -v dkms >/dev/null || { echo "dkms was not found: install it, and run this as root." >&2; exit 1; }
	@! dpkg-query -S '/usr/src/ashmem-linux-*' >/dev/null 2>&1 || \
		{ echo "These files belong to the package ashmem-dkms: remove that first." >&2; exit 1; }
	for old in $(installed_versions); do \
		[ -z "$$(dkms status ashmem-linux/$$old)" ] || dkms remove ashmem-linux/$$old --all || exit; \
		rm -r /usr/src/ashmem-linux-$$old || exit; \
	done
endif
