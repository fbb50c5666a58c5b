%{!?_unitdir: %global _unitdir /usr/lib/systemd/system}

Name:           roamcast
Version:        0.1.0
Release:        1%{?dist}
Summary:        Multicast router for ad hoc networks
License:        BSD-2-Clause
Source0:        %{name}-%{version}.tar.gz

BuildRequires:  clang gcc llvm make systemd-rpm-macros uthash-devel
BuildRequires:  pkgconfig(json-c) pkgconfig(libbpf) pkgconfig(libcap-ng) pkgconfig(libconfig)
BuildRequires:  pkgconfig(libcrypto) pkgconfig(libevent_core) pkgconfig(libevent_extra)
BuildRequires:  pkgconfig(libmnl) pkgconfig(libpcap)
Requires(pre):  shadow-utils

%description
Roamcast carries the multicast of ordinary programs across many radio hops.
Each group picks its protocol: MAODV, ODMRP, flooding, ADMR or SRMP.

%package lab
Summary:        Radio networks of namespaces, for trying Roamcast
BuildArch:      noarch
Requires:       %{name} = %{version}-%{release}
Requires:       iproute nftables python3 >= 3.10

%description lab
Builds a multi-hop network on one machine, with links that break or lose frames.

%prep
%autosetup

%build
%configure --disable-sim --with-systemdsystemunitdir=%{_unitdir}
%make_build

%install
%make_install

%pre
getent passwd roamcast >/dev/null ||
	useradd --system --user-group --no-create-home --home-dir / --shell /sbin/nologin roamcast

%post
%{?systemd_post:%systemd_post roamcast.service}

%preun
%{?systemd_preun:%systemd_preun roamcast.service}

%postun
%{?systemd_postun_with_restart:%systemd_postun_with_restart roamcast.service}

%files
%license LICENSE
%doc README.md docs
%dir %{_sysconfdir}/roamcast
%dir %{_sysconfdir}/roamcast/roamcast.conf.d
%config(noreplace) %{_sysconfdir}/roamcast/roamcast.conf
%{_sbindir}/roamcast*
%{_unitdir}/roamcast.service
%dir %{_datadir}/roamcast
%{_datadir}/roamcast/roamcast.lua
%{_datadir}/bash-completion/completions/roamcast*
%{_mandir}/man[578]/roamcast*

%files lab
%{_bindir}/roamcast-lab
%{_datadir}/roamcast/roamcast_lab
%{_mandir}/man1/roamcast-lab.1*
