# SPDX-License-Identifier: GPL-2.0
#
# Run `rpmbuild -tb` on the tarball of `make dist`.

%global debug_package %{nil}

Name:           ashmem-linux
Version:        1.3.0
Release:        1%{?dist}
Summary:        Android's anonymous shared memory driver, and ashmemctl
License:        GPL-2.0-only AND (Apache-2.0 OR MIT)
Source0:        %{name}-%{version}.tar.gz
ExclusiveArch:  x86_64 aarch64
BuildRequires:  cargo >= 1.85, make
Requires:       dkms >= 3.0.10, gcc, make, rust >= 1.85, rust-src, bindgen-cli >= 0.71
Requires(preun): dkms

%description
The ashmem_linux module provides /dev/ashmem, which Android uses in containers
such as redroid. This package has DKMS build the module and loads
it at boot. ashmemctl lists the regions, and says why the device does not work.

%prep
%setup -q

%build
make -C tools/ashmemctl

%install
make install DESTDIR=%{buildroot} PREFIX=/usr zsh=%{buildroot}/usr/share/zsh/site-functions/_ashmemctl

%preun
dkms remove %{name}/%{version} --all || :
[ "$1" != 0 ] || rm -rf /run/cdi/ashmem.json /run/ashmem

# Not earlier, or the removal of another release of this version would undo it.
%posttrans
/usr/src/%{name}-%{version}/scripts/build/dkms-install %{version} || :

%files
%license COPYING
%doc docs/install.md docs/containers.md docs/abi.md
/usr/bin/ashmemctl
/usr/include/linux/ashmem.h
/usr/lib/ashmem/
/usr/lib/modules-load.d/ashmem.conf
/usr/lib/systemd/system/ashmem-metrics.*
/usr/lib/tmpfiles.d/ashmem.conf
/usr/lib/udev/rules.d/60-ashmem.rules
/usr/share/ashmem/
/usr/share/bash-completion/completions/ashmemctl
/usr/share/fish/vendor_completions.d/ashmemctl.fish
/usr/share/man/man1/ashmemctl.1*
/usr/share/zsh/site-functions/_ashmemctl
/usr/src/%{name}-%{version}/
