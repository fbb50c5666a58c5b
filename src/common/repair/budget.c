/* The allowances that keep repair a bounded share of the data. */
#include "common/node/private.h"
#include "common/repair/private.h"

/* Time earns a little too, since a lone datagram may need several tries. */
#define FRAMES_IN_A_SECOND 5
/* What can be saved up: this many frames, and the datagrams of the last second, to mend a break. */
#define SAVED_LEAST 16
#define SAVED_TIME SEC(1)
#define IDLE_MOST SEC(60)
/* Repair may hold a Wi-Fi radio for this share of the time, and draw that much ahead. */
#define TIME_SHARE 120
#define TIME_AHEAD MSEC(500)

bool budget_spend(const struct repair *repair, struct budget *budget, uint32_t share, uint32_t room)
{
	usec_t now = repair->node->now;
	int64_t most = (SAVED_LEAST +
			(int64_t)(repair->newest + 1 - kept_since(repair, now - SAVED_TIME))) *
		       room;
	int64_t earned =
		(int64_t)MIN(repair->earned - budget->earned, UINT32_MAX) * share +
		MIN(now - budget->used_at, IDLE_MOST) * FRAMES_IN_A_SECOND * SHARE_ALL / SEC(1);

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
	if (!room || *paid_until > node->now + TIME_AHEAD)
		return false;
	*paid_until =
		MAX(*paid_until, node->now) + time * SHARE_ALL * SHARE_ALL / (TIME_SHARE * room);
	return true;
}
