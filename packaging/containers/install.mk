# SPDX-License-Identifier: GPL-2.0
#
# The udev rule, and what container engines need. Include this from the top of
# the checkout. With DESTDIR, only files are copied or removed.

PREFIX ?= /usr/local

containers_rule := $(DESTDIR)$(PREFIX)/lib/udev/rules.d/60-ashmem.rules
containers_tmpfiles := $(DESTDIR)$(PREFIX)/lib/tmpfiles.d/ashmem.conf
containers_lib := $(DESTDIR)$(PREFIX)/lib/ashmem
containers_share := $(DESTDIR)$(PREFIX)/share/ashmem
containers_scripts := announce lxc-hook
containers_data := cdi.json.in lxc.conf lxc-allowlist.conf

# $(call containers_install,MODE,FROM,TO): the files name each other as if PREFIX were /usr.
containers_install = packaging/put $1 $3 <$2 && sed -Ei 's,/usr(/(lib|share)/ashmem/),$(PREFIX)\1,' $3

.PHONY: install-containers uninstall-containers

install-containers:
	$(call containers_install,644,packaging/60-ashmem.rules,'$(containers_rule)')
	packaging/put 644 '$(containers_tmpfiles)' <packaging/containers/tmpfiles.conf
	for file in $(containers_scripts); do \
		$(call containers_install,755,packaging/containers/$$file,'$(containers_lib)'/$$file) || exit; \
	done
	for file in $(containers_data); do \
		$(call containers_install,644,packaging/containers/$$file,'$(containers_share)'/$$file) || exit; \
	done
ifeq ($(DESTDIR),)
	umask 022 && mkdir -p /run/ashmem/lxc
	@# For a module that is loaded already.
	[ ! -S /run/udev/control ] || { udevadm control --reload && udevadm trigger --sysname-match=ashmem; } || :
endif

uninstall-containers:
	rm -f '$(containers_rule)' '$(containers_tmpfiles)' \
		$(foreach file,$(containers_scripts),'$(containers_lib)/$(file)') \
		$(foreach file,$(containers_data),'$(containers_share)/$(file)')
	for folder in '$(containers_lib)' '$(containers_share)'; do \
		[ ! -d "$$folder" ] || rmdir --ignore-fail-on-non-empty "$$folder" || exit; \
	done
ifeq ($(DESTDIR),)
	rm -rf /run/cdi/ashmem.json /run/ashmem
endif
