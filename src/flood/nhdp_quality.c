/*
 * Link quality (RFC 6130 section 14). Relay sets are chosen over accepted links only.
 *
 * A link's L_quality is its share of arriving frames, relative to this node's usual link. A full
 * channel thus rejects no link, which would only add relays to it.
 *
 * Rejecting a link can split the graph. So hellos tell each link's worth, and a node relays
 * everything while no symmetric neighbor has a clearly better link to some node that it hears. Both
 * ends of the best link between two parts then relay, and other weak links cost nothing.
 */
#include "common/lib/util.h"
#include "flood/nhdp.h"

#define PERCENT (SHARE_ALL / 100)
#define WORTH_LEAST 5
/* Two ends' measures differ by less, so they never both leave a neighbor to each other. */
#define WORTH_MARGIN 10

static bool is_acceptable(const struct nhdp *nhdp, const struct nhdp_link *link,
			  const struct link_quality *quality, uint32_t usual)
{
	const struct nhdp_settings *settings = NHDP_SETTINGS(nhdp);
	uint32_t threshold = link->is_accepted ? settings->hyst_reject : settings->hyst_accept;

	if (!link->is_measurable || !threshold)
		return true;
	return quality->measured && quality->in * 100 >= threshold * usual;
}

void nhdp_judge_links(struct nhdp *nhdp)
{
	const struct node *node = nhdp->proto->node;
	uint32_t usual = link_usual_share(node);

	for (struct nhdp_link *link = nhdp->links; link; link = link->hh.next) {
		struct link_quality quality = link_quality(node, &link->hop);

		link->is_accepted = is_acceptable(nhdp, link, &quality, usual);
		/* A link that is not measured yet has shown the least that counts. */
		link->worth = quality.measured ? (int)(MIN(quality.in, quality.out) / PERCENT)
					       : WORTH_LEAST;
	}
}

void nhdp_note_served(struct nhdp *nhdp, const struct addr *addr, bool symmetric, int worth,
		      usec_t until)
{
	FOR_EACH_IFACE(slot, iface_speakers(nhdp->proto->node, nhdp->family)) {
		struct nhdp_link *link = nhdp_find(nhdp, &(struct hop){*addr, slot});

		if (link && (symmetric || worth > link->worth + WORTH_MARGIN))
			link->served_until = until;
	}
}

bool nhdp_is_bridge(const struct nhdp *nhdp, const struct nhdp_link *link)
{
	return link->is_measurable && link->status != LINK_SYMMETRIC &&
	       link->worth >= WORTH_LEAST && link->served_until <= node_now(nhdp->proto->node);
}
