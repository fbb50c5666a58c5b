/* Hosts the daemon's engine on one of ns-3's radios. Station i has the address 10.77.0.0 + i + 1.
 */
#ifndef SIM_STATION_H
#define SIM_STATION_H

#include "common/node/host.h"
#include "sim/radio.h"

struct station {
	size_t index;
	struct node *node;
	bool asleep;
	bool verbose;
	bool no_driver;	 /* the engine learns nothing of signal, stations or channel */
	uint64_t random; /* the seed at first */
	usec_t wake_at;

	/* The owner's. */
	void *owner;
	void (*sent)(struct station *station, const uint8_t *packet, size_t length);
	void (*delivered)(struct station *station, const uint8_t *packet, size_t length);
};

struct addr station_address(size_t index);
/* What any station needs of its host. The caller may add to it. */
struct host station_host(struct station *station);
void station_start(struct station *station, const struct host *host, const struct config *config);
/* False if it is neither a control message nor multicast. */
bool station_receive(struct station *station, struct radio_frame *frame);
/* SplitMix64. */
uint64_t sim_random(uint64_t *state);
/* The next random number as a share, from 0 to below 1. */
double sim_share(uint64_t *state);

#endif
