/* ns-3's 802.11 and its mobility models, behind a C interface. A process has one network. */
#ifndef SIM_RADIO_H
#define SIM_RADIO_H

#include "common/lib/addr.h"
#include "common/lib/clock.h"

#define ETHER_TYPE_IPV4 0x0800

struct point {
	double x, y, z;
};

struct radio_settings {
	size_t nodes;
	struct point area;
	double range;
	double speed;  /* of random waypoint; ignored with `scripted` */
	bool scripted; /* the nodes move by radio_place() and radio_head_for() */
	bool is_802_11g;
	bool fading;
	double shadowing_db; /* its standard deviation; needs `fading` */
	double group_mbps;   /* a rate that the standard has, or 0 for its usual one */
	bool rate_control;   /* Minstrel picks the rate of unicast frames */
	bool wmm;	/* four classes: unicast frames by their DSCP, group frames best effort */
	bool checksums; /* ns-3's own IP stack fills them in, on nodes that run it */
	uint32_t seed;
	const char *pcap_prefix; /* may be NULL */
};

struct radio_frame {
	size_t node;
	struct mac peer; /* the sender of one that arrives */
	bool unicast;
	uint16_t ether_type;
	uint8_t *data;
	size_t length;
};

/* Of one node's unicast frames to one neighbor, as in struct station_reading. */
struct radio_station {
	uint32_t kbps, frames, retries, failures;
};

void radio_open(const struct radio_settings *settings,
		void (*receive)(void *context, struct radio_frame *frame), void *context);
void radio_close(void);

usec_t radio_now(void);
void radio_schedule(usec_t when, void (*action)(void *context), void *context);
void radio_run_until(usec_t when);

struct mac radio_mac(size_t node);
void radio_send(const struct radio_frame *frame);
/* Of all frames so far, retries and acknowledgements included. */
double radio_airtime_s(void);
/* Of the last frame that `hearer` had from `sender`. It is 0 without fading, which has no path
 * loss. */
int radio_signal_dbm(size_t hearer, const struct mac *sender);
/* False until `sender` has sent a unicast frame to `neighbor`. */
bool radio_read_station(size_t sender, const struct mac *neighbor, struct radio_station *station);
/* How long the node has sent, received or sensed other frames so far. */
usec_t radio_busy_time(size_t node);

struct point radio_position(size_t node);
void radio_place(size_t node, struct point position);
void radio_head_for(size_t node, struct point destination, double speed);
/* While blocked, `hearer` hears nothing from `sender` at any distance. */
void radio_block(size_t sender, size_t hearer, bool blocked);

#endif
