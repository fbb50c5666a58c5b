/* Neighbors that have not acknowledged a reply, and so may not hear this node. */
#include <stdlib.h>

#include "common/lib/util.h"
#include "common/node/neighbor.h"
#include "odmrp/session.h"

struct blacklisted {
	struct hop hop;
	usec_t until;
	UT_hash_handle hh;
};

static struct blacklisted *find(const struct odmrp *odmrp, const struct hop *hop)
{
	struct blacklisted *entry;

	HASH_FIND(hh, odmrp->blacklist, hop, sizeof(*hop), entry);
	return entry;
}

/* Only neighbors are listed, and an entry is removed with its neighbor, which bounds the list. */
void blacklist_add(struct odmrp *odmrp, const struct hop *hop)
{
	struct blacklisted *entry = find(odmrp, hop);

	if (!neighbor_find(odmrp->node, hop))
		return;
	if (!entry) {
		entry = mem_zalloc(sizeof(*entry));
		entry->hop = *hop;
		HASH_ADD(hh, odmrp->blacklist, hop, sizeof(*hop), entry);
	}
	entry->until = node_now(odmrp->node) + TIME(odmrp, blacklist_timeout_ms);
}

bool blacklist_has(const struct odmrp *odmrp, const struct hop *hop)
{
	const struct blacklisted *entry = find(odmrp, hop);

	return entry && entry->until > node_now(odmrp->node);
}

void blacklist_remove(struct odmrp *odmrp, const struct hop *hop)
{
	struct blacklisted *entry = find(odmrp, hop);

	if (entry)
		HASH_REMOVE(odmrp->blacklist, entry);
	free(entry);
}

void blacklist_clear(struct odmrp *odmrp)
{
	HASH_FREE_ALL(odmrp->blacklist);
}
