# SPDX-License-Identifier: GPL-2.0
#
# Included by the top Makefile. With DESTDIR, only files are copied or removed,
# and DKMS is not called.

PREFIX ?= /usr/local

version := $(shell scripts/build/version)
installed_versions = $(patsubst /usr/src/ashmem-linux-%/dkms.conf,%,$(wildcard /usr/src/ashmem-linux-*/dkms.conf))
dkms_source := $(DESTDIR)/usr/src/ashmem-linux-$(version)
dkms_files := Kbuild rust_ashmem.rs ashmem_uapi.h debian/changelog driver scripts/build sys upstream

uapi_header := $(DESTDIR)$(PREFIX)/include/linux/ashmem.h
load_at_boot := $(DESTDIR)$(PREFIX)/lib/modules-load.d/ashmem.conf
lasting_choice := /etc/ashmem-linux.conf

# Under sudo, leave nothing in the checkout that its owner cannot replace.
give_back = trap '[ -O . ] || chown -fhR --reference=. build upstream || :' EXIT
# The cargo beside the rustc that was found: the first on the PATH may be too old.
with_cargo = PATH="$$($$(scripts/build/find-rust rustc 2>/dev/null | sed 's/^RUSTC=//; s/ .*//') --print sysroot 2>/dev/null)/bin:$$PATH"

.PHONY: deb dist install install-driver uninstall unregister unpackaged

deb: ## Build the Debian packages in build/deb/
	@packaging/build-deb

dist: ## Make a source tarball in build/, with the files of Linux that the build needs
	@packaging/dist

install: unpackaged ## Install the driver, through DKMS, and ashmemctl; honours DESTDIR and PREFIX
ifeq ($(DESTDIR),)
	@$(give_back); packaging/replace-module
else
	$(MAKE) install-driver
endif
	@$(give_back); if $(with_cargo) $(MAKE) -C tools/ashmemctl; then \
		$(MAKE) -C tools/ashmemctl install DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)'; \
	else \
		echo "ashmem-linux: the driver is installed, and works without ashmemctl, which could not be built:" \
			"that needs cargo 1.85 or later, and the network for its crates." >&2; \
	fi

install-driver: unpackaged
	@$(give_back); scripts/build/upstream upstream >/dev/null
	$(MAKE) -f packaging/install.mk unregister install-containers
	rm -rf '$(dkms_source)'
	umask 022 && mkdir -p '$(dkms_source)'
	find $(dkms_files) -type f ! -name '.*' ! -name '*.[os]' \
		-exec cp --parents -t '$(dkms_source)' {} +
	sed 's/#MODULE_VERSION#/$(version)/' packaging/dkms.conf >'$(dkms_source)/dkms.conf'
	cd '$(dkms_source)' && chmod -R u=rwX,go=rX .
	packaging/put 644 '$(uapi_header)' <ashmem_uapi.h
	packaging/put 644 '$(load_at_boot)' <packaging/modules-load.conf

uninstall: unregister ## Remove what `make install` installed
	rm -rf '$(dkms_source)'
	rm -f '$(uapi_header)' '$(load_at_boot)'
	$(MAKE) -f packaging/install.mk uninstall-containers
	$(MAKE) -C tools/ashmemctl uninstall DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)'
	$(if $(DESTDIR),,! grep -qs "^# Written by 'make install'" $(lasting_choice) || rm $(lasting_choice))

unpackaged:
ifeq ($(DESTDIR),)
	@! touch -ac /usr/src 2>&1 | grep -q 'Read-only' || { echo "/usr is read-only here, so DKMS cannot be used:" \
		"$$(! command -v steamos-readonly >/dev/null || echo "run 'sudo steamos-readonly disable' first, or ")run 'make' and" \
		"'sudo insmod ashmem_linux.ko', as docs/install.md shows." >&2; exit 1; }
	@command -v dkms >/dev/null && [ -w /usr/src ] || { echo "This needs DKMS and root: install dkms, and use sudo." >&2; exit 1; }
	@for file in $(wildcard /usr/src/ashmem-linux-*/dkms.conf); do \
		! { dpkg-query -S $$file || rpm -qf $$file || pacman -Qo $$file; } >/dev/null 2>&1 || \
			{ echo "$$file belongs to a package, such as ashmem-dkms: remove that first." >&2; exit 1; }; \
	done
endif

unregister: unpackaged
ifeq ($(DESTDIR),)
	for old in $(installed_versions); do \
		[ -z "$$(dkms status ashmem-linux/$$old)" ] || dkms remove ashmem-linux/$$old --all || exit; \
		rm -r /usr/src/ashmem-linux-$$old || exit; \
	done
endif

include packaging/containers/install.mk
