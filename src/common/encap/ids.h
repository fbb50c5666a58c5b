/*
 * Duplicate detection for data under a header that numbers it. Each (source, group) has its own
 * 16-bit numbers, so a program's identical datagrams are distinct.
 */
#ifndef COMMON_ENCAP_IDS_H
#define COMMON_ENCAP_IDS_H

#include "common/encap/encap.h"

struct id_history;

/*
 * The ids live in the strategy's state, as one history for each (source, group). A history is freed
 * when it has been idle for duplicate_hold_ms.
 */
struct encap_ids {
	struct node *node;
	struct id_history *histories;
	struct timer timer;
};

void encap_ids_init(struct encap_ids *ids, struct node *node);
void encap_ids_clear(struct encap_ids *ids);

/*
 * Numbers a datagram that starts at this node, and notes it as seen. Returns false, and counts the
 * refusal, if a new history would exceed limits.flows.
 */
bool encap_ids_issue(struct encap_ids *ids, const struct payload *payload, uint16_t *id);
/*
 * Notes a copy of a datagram, and tells what it adds. A useless copy is counted as a drop. So is
 * every copy whose new history would exceed limits.flows.
 */
enum encap_copy encap_ids_note(struct encap_ids *ids, const struct payload *payload, uint16_t id);
/* Returns how many (source, group) pairs are remembered. */
size_t encap_ids_count(const struct encap_ids *ids);

#endif
