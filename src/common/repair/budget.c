/* The allowances that keep repair a bounded share of the data. */
#include "common/node/private.h"
#include "common/repair/private.h"

#define IDLE_MOST SEC(60)

bool budget_spend(const struct repair *repair, struct budget *budget, uint32_t share, uint32_t room)
{
	usec_t now = repair->node->now;
	int64_t most =
		(BUDGET_SAVED_FRAMES +
		 (int64_t)(repair->newest + 1 - kept_since(repair, now - BUDGET_SAVED_TIME))) *
		room;
	int64_t earned =
		(int64_t)MIN(repair->earned - budget->earned, UINT32_MAX) * share +
		MIN(now - budget->used_at, IDLE_MOST) * BUDGET_FRAMES_A_SECOND * SHARE_ALL / SEC(1);

	budget->credit =
		budget->used_at ? MIN(budget->credit + earned * room / SHARE_ALL, most) : most;
	budget->earned = repair->earned;
	budget->used_at = now;
	if (budget->credit < SHARE_ALL)
		return false;
	budget->credit -= SHARE_ALL;
	return true;
}

bool budget_spend_time(struct repair *repair, uint8_t iface, usec_t time, uint32_t room)
{
	const struct node *node = repair->node;
	usec_t *paid_until = &repair->paid_until[iface];

	if (!link_is_wireless(node, iface))
		return true;
	if (!room || *paid_until > node->now + RADIO_TIME_AHEAD)
		return false;
	*paid_until = MAX(*paid_until, node->now) +
		      time * SHARE_ALL * SHARE_ALL / (RADIO_TIME_SHARE * room);
	return true;
}
