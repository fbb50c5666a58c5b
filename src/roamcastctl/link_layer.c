#include "roamcastctl/link_layer.h"

#include <pcap/dlt.h>

#define TYPE_IPV4 0x0800
#define TYPE_IPV6 0x86dd
#define TYPE_VLAN 0x8100

#define WIFI_TYPE_MASK 0x0c
#define WIFI_DATA 0x08
#define WIFI_QOS 0x80
#define WIFI_BOTH_DS 0x03
#define WIFI_PROTECTED 0x40
#define WIFI_ORDER 0x80
#define SNAP 0xaa
#define MESH_ADDRESSES_MASK 0x03

bool link_layer_is_known(int type)
{
	return type == DLT_EN10MB || type == DLT_RAW || type == DLT_IPV4 || type == DLT_IPV6 ||
	       type == DLT_LINUX_SLL || type == DLT_LINUX_SLL2 || type == DLT_IEEE802_11 ||
	       type == DLT_IEEE802_11_RADIO;
}

static uint16_t skip_wifi(struct reader *frame)
{
	uint8_t kind = read_u8(frame), flags = read_u8(frame);

	if ((kind & WIFI_TYPE_MASK) != WIFI_DATA || flags & WIFI_PROTECTED)
		return 0;
	/* Skips the duration, three or four addresses, and the sequence control. */
	read_bytes(frame, (flags & WIFI_BOTH_DS) == WIFI_BOTH_DS ? 28 : 22);
	/* Skips the QoS control, and any HT control. */
	if (kind & WIFI_QOS)
		read_bytes(frame, flags & WIFI_ORDER ? 6 : 2);
	/* 802.11s puts its mesh control field here. */
	if (frame->left && frame->next[0] != SNAP)
		read_bytes(frame, 6 + (frame->next[0] & MESH_ADDRESSES_MASK) * 6U);
	/* Skips the LLC and SNAP header, up to its EtherType. */
	read_bytes(frame, 6);
	return read_u16(frame);
}

bool link_layer_skip(int type, struct reader *frame)
{
	uint16_t inner = TYPE_IPV4;

	/* A radiotap header has its length in bytes 2 and 3, little-endian. */
	if (type == DLT_IEEE802_11_RADIO && frame->left >= 4)
		read_bytes(frame, (size_t)frame->next[3] << 8 | frame->next[2]);
	if (type == DLT_IEEE802_11_RADIO || type == DLT_IEEE802_11) {
		inner = skip_wifi(frame);
	} else if (type == DLT_LINUX_SLL2) {
		inner = read_u16(frame);
		read_bytes(frame, 18);
	} else if (type == DLT_EN10MB || type == DLT_LINUX_SLL) {
		read_bytes(frame, type == DLT_EN10MB ? 12 : 14);
		inner = read_u16(frame);
	}
	if (inner == TYPE_VLAN)
		inner = (uint16_t)read_u32(frame);
	return !frame->failed && (inner == TYPE_IPV4 || inner == TYPE_IPV6);
}
