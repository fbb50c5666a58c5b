# Roamcast's packages for OpenWrt. docs/small-routers.md says how to build them.

include $(TOPDIR)/rules.mk
include $(INCLUDE_DIR)/kernel.mk

PKG_NAME:=roamcast
PKG_VERSION:=0.1.0
PKG_RELEASE:=1

# The tarball of `make dist`, which is copied into dl/ by hand.
PKG_SOURCE:=$(PKG_NAME)-$(PKG_VERSION).tar.gz

PKG_MAINTAINER:=The Roamcast developers <developers@roamcast.invalid>
PKG_LICENSE:=BSD-2-Clause
PKG_LICENSE_FILES:=LICENSE

PKG_BUILD_DEPENDS:=bpf-headers
PKG_BUILD_FLAGS:=gc-sections no-mips16
PKG_BUILD_PARALLEL:=1
PKG_CONFIG_DEPENDS:=CONFIG_PACKAGE_roamcastctl
PKG_INSTALL:=1

include $(INCLUDE_DIR)/package.mk
include $(INCLUDE_DIR)/bpf.mk

# OpenWrt has no package of uthash, which is only headers.
UTHASH_VERSION:=2.3.0
define Download/uthash
  FILE:=uthash-$(UTHASH_VERSION).tar.gz
  URL:=https://github.com/troydhanson/uthash/archive/refs/tags
  URL_FILE:=v$(UTHASH_VERSION).tar.gz
  HASH:=e10382ab75518bad8319eb922ad04f907cb20cccb451a3aa980c9d005e661acc
endef
$(eval $(call Download,uthash))

define Package/roamcast/Default
  SECTION:=net
  CATEGORY:=Network
  SUBMENU:=Routing and Redirection
  DEPENDS:=+libjson-c
endef

define Package/roamcastd/Default
  $(call Package/roamcast/Default)
  TITLE:=Multicast router for ad hoc networks
  USERID:=roamcast:roamcast
  DEPENDS+=+libbpf +libcap-ng +libconfig +libevent2-core +libmnl \
	+kmod-sched-bpf +kmod-sched-core +kmod-tun $(BPF_DEPENDS)
endef

define Package/roamcastd
  $(call Package/roamcastd/Default)
  VARIANT:=full
  DEFAULT_VARIANT:=1
  DEPENDS+=+libopenssl
endef

define Package/roamcastd-nossl
  $(call Package/roamcastd/Default)
  TITLE+=(without signing)
  VARIANT:=nossl
  CONFLICTS:=roamcastd
endef

define Package/roamcastctl/Default
  $(call Package/roamcast/Default)
  TITLE:=Client for roamcastd
  DEPENDS+=+libevent2-core +libevent2-extra
endef

define Package/roamcastctl
  $(call Package/roamcastctl/Default)
  VARIANT:=full
  DEFAULT_VARIANT:=1
  DEPENDS+=+roamcastd +libopenssl +libpcap
endef

define Package/roamcastctl-nossl
  $(call Package/roamcastctl/Default)
  TITLE+=(without keygen and decode)
  VARIANT:=nossl
  CONFLICTS:=roamcastctl
  DEPENDS+=+roamcastd-nossl
endef

define Package/roamcastd/description
  Roamcast carries the multicast of ordinary programs across many radio hops.
endef
Package/roamcastd-nossl/description=$(Package/roamcastd/description)

define Package/roamcastctl/description
  Shows and diagnoses what roamcastd does.
endef
Package/roamcastctl-nossl/description=$(Package/roamcastctl/description)

# The whole folder, so that the keys in it outlive an upgrade of the firmware too.
define Package/roamcastd/conffiles
/etc/roamcast/
/etc/roamcast/roamcast.conf
endef
Package/roamcastd-nossl/conffiles=$(Package/roamcastd/conffiles)

TARGET_CPPFLAGS += -I$(PKG_BUILD_DIR)/uthash-$(UTHASH_VERSION)/src
CONFIGURE_VARS += CLANG="$(CLANG)" LLVM_STRIP="$(LLVM_STRIP)"
CONFIGURE_ARGS += --disable-sim

ifeq ($(BUILD_VARIANT),nossl)
  CONFIGURE_ARGS += --disable-signing --without-libpcap
else ifeq ($(CONFIG_PACKAGE_roamcastctl),)
  CONFIGURE_ARGS += --without-libpcap
endif

define Build/Prepare
	$(call Build/Prepare/Default)
	$(TAR) -C $(PKG_BUILD_DIR) -xzf $(DL_DIR)/uthash-$(UTHASH_VERSION).tar.gz
endef

define Package/roamcastd/install
	$(INSTALL_DIR) $(1)/usr/sbin $(1)/etc/init.d $(1)/etc/roamcast
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/sbin/roamcastd $(1)/usr/sbin/
	$(INSTALL_BIN) ./files/roamcast.init $(1)/etc/init.d/roamcast
	$(INSTALL_DATA) $(PKG_INSTALL_DIR)/etc/roamcast/roamcast.conf $(1)/etc/roamcast/
endef
Package/roamcastd-nossl/install=$(Package/roamcastd/install)

define Package/roamcastctl/install
	$(INSTALL_DIR) $(1)/usr/sbin
	$(INSTALL_BIN) $(PKG_INSTALL_DIR)/usr/sbin/roamcastctl $(1)/usr/sbin/
endef
Package/roamcastctl-nossl/install=$(Package/roamcastctl/install)

$(eval $(call BuildPackage,roamcastd))
$(eval $(call BuildPackage,roamcastd-nossl))
$(eval $(call BuildPackage,roamcastctl))
$(eval $(call BuildPackage,roamcastctl-nossl))
