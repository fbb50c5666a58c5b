/* Signs every control packet that leaves, and admits only those that are authentic and fresh. */
#ifndef COMMON_SECURITY_PRIVATE_H
#define COMMON_SECURITY_PRIVATE_H

#include "common/control/control.h"
#include "common/lib/timer.h"
#include "common/security/seal.h"
#include "common/security/security.h"

struct sender;

struct security {
	struct node *node;
	uint8_t index[SEAL_INDEX_SIZE];
	usec_t counter;
	struct sender *senders;
	size_t held; /* packets that wait for a challenge's answer */
	/* The last neighbor whose keys did not agree with this node's. */
	struct hop stranger;
	struct mac stranger_mac;
	usec_t stranger_at;
};

void security_start(struct node *node);
void security_stop(struct node *node);

/* freshness.c */

/* Whether a packet is sure to be a replay. The check needs no cryptography. */
bool freshness_is_replay(const struct security *security, const struct hop *from,
			 const struct seal *seal);
/*
 * Returns whether an authentic packet is fresh. If that is not known yet, the sender is challenged,
 * and with `hold` the packet is kept, to reach its channel after the answer.
 */
bool freshness_accept(struct security *security, const struct channel *channel,
		      const struct message *message, const struct seal *seal, bool hold);
void freshness_free(struct security *security);

#endif
