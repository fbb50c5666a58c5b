/*
 * Duplicate detection for data under a header that numbers it. Each (source, group) has its own
 * 16-bit numbers, so a program's identical datagrams are distinct.
 */
#ifndef COMMON_ENCAP_IDS_H
#define COMMON_ENCAP_IDS_H

#include "common/encap/encap.h"

struct id_history;

/* Lives in the strategy's state. A history goes when it has been idle for duplicate_hold_ms. */
struct encap_ids {
	struct node *node;
	struct id_history *histories;
	struct timer timer;
};

void encap_ids_init(struct encap_ids *ids, struct node *node);
void encap_ids_clear(struct encap_ids *ids);

/* Numbers a datagram that starts here, and notes it as seen. False, and counted, at the limit. */
bool encap_ids_issue(struct encap_ids *ids, const struct payload *payload, uint16_t *id);
/* True for the first copy. A later one is counted, and so is a new source at the limit. */
bool encap_ids_admit(struct encap_ids *ids, const struct payload *payload, uint16_t id);
/* The (source, group) pairs that are remembered. */
size_t encap_ids_count(const struct encap_ids *ids);

#endif
