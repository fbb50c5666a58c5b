/* What the parts of the gateway share. */
#ifndef COMMON_GATEWAY_LAN_H
#define COMMON_GATEWAY_LAN_H

#include "common/control/control.h"
#include "common/gateway/igmp.h"
#include "common/node/private.h"

/* The IGMP or MLD router of one address family on one LAN. */
struct querier {
	struct node *node;
	const struct channel *channel;
	uint8_t iface;
	enum family family;
	bool is_querier;
	uint32_t startup_queries; /* that are still to be sent */
	uint32_t robustness;	  /* as the elected querier announces it */
	usec_t interval;	  /* of general queries, as the elected querier announces it */
	struct timer timer;	  /* the next general query, or the other querier's timeout */
	struct timer reminder;	  /* the next general query, while another router is the querier */
	struct timer advertisement;
	uint32_t initial_advertisements; /* that are still to be sent */
	struct lan_group *groups;
};

/* This node's part in choosing the one gateway that forwards for a LAN. */
struct election {
	struct node *node;
	const struct channel *channel;
	uint8_t iface;
	uint8_t rank; /* in this node's last hello */
	usec_t connected_since;
	usec_t told_at;
	struct timer hello;
	struct timer takeover;
};

/* querier.c: RFC 3376 sections 6.6.2 and 8, and their twins in RFC 3810 */

void querier_init(struct querier *querier, struct node *node, const struct channel *channel,
		  uint8_t iface, enum family family);
void querier_start(struct querier *querier);
void querier_stop(struct querier *querier);
void querier_receive(struct querier *querier, const struct message *packet);
void querier_send(const struct querier *querier, struct igmp_query query);
/* Whether the configuration asks for IGMPv2 or MLDv1, which have no source filters. */
bool querier_is_old(const struct querier *querier);
/* The Group Membership Interval, and the Last Member Query Time. */
usec_t querier_membership_time(const struct querier *querier);
usec_t querier_leave_time(const struct querier *querier);

/* router_discovery.c: RFC 4286 */

void router_discovery_init(struct querier *querier);
void router_discovery_start(struct querier *querier);
/* Answers a solicitation. The packet is sound, and not empty. */
void router_discovery_receive(struct querier *querier, const struct message *packet);

/* lan_group.c: RFC 3376 sections 6.2 to 6.6.1 and 7.3.2 */

void lan_group_take_record(struct querier *querier, const struct igmp_message *report,
			   const struct igmp_record *record);
/* Shortens a group's timers as another router's query for that group demands. */
void lan_group_take_query(struct querier *querier, const struct igmp_query *query);
/* Tells the node again of every membership on the querier's LAN. */
void lan_groups_publish(struct querier *querier);
void lan_groups_free(struct querier *querier);

/* election.c */

void election_init(struct election *election, struct node *node, const struct channel *channel,
		   uint8_t iface);
void election_start(struct election *election);
/* Leaves the election. A forwarding gateway says goodbye, if its interface is still up. */
void election_stop(struct election *election);
void election_receive(struct election *election, const struct message *received);

#endif
