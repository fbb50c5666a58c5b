/*
 * The `user` back end. Classic filters, which need no bpf() call, divert each interface's multicast
 * to a tap device of its own. On the way the kernel fills in checksums and cuts joined datagrams.
 * The daemon reads the tap, and what it sends there with its mark is diverted back as an arrival.
 */
#include <errno.h>
#include <event2/event.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_cls.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/config/policy.h"
#include "common/forward/data_tables.h"
#include "common/lib/ip.h"
#include "linux/backend/backend.h"
#include "linux/backend/relay.h"
#include "linux/logger.h"
#include "linux/packets.h"
#include "linux/tc.h"
#include "linux/tc_qdisc.h"
#include "linux/tun.h"

#define TAP_MTU 65521
#define DIVERT CLASSIC_ALL
#define OPTION_ROUTER_ALERT 5

struct user;

/* One interface's tap. It stays while the interface comes and goes. */
struct trap {
	struct user *user;
	int tap;
	uint32_t tap_index;
	struct event *event;
	struct link_info link; /* index 0 while detached */
};

struct user {
	struct backend backend;
	const struct config *config;
	struct inbox *inbox;
	struct trap traps[IFACES_MAX];
};

static struct user *user_of(struct backend *backend)
{
	return CONTAINER_OF(backend, struct user, backend);
}

static bool owns(const struct link_info *link, const struct addr *addr)
{
	for (size_t i = 0; i < link->addr_count; i++)
		if (addr_equal(&link->addrs[i].addr, addr))
			return true;
	return false;
}

static void take_frame(void *context, struct arrival *arrival)
{
	struct trap *trap = context;
	const struct backend_env *env = &trap->user->backend.env;
	size_t header = trap->link.has_mac ? ETH_HLEN : 0;
	struct frame frame = {.data = arrival->data + header,
			      .length = arrival->length - header,
			      .iface = (uint8_t)(trap - trap->user->traps)};
	struct ip_packet ip;
	bool sound;

	if (!trap->link.index || arrival->length <= header)
		return;
	sound = ip_parse(frame.data, frame.length, &ip);
	if (header) {
		memcpy(&frame.from, arrival->data + ETH_ALEN, ETH_ALEN);
		frame.unicast = memcmp(arrival->data, &trap->link.mac, ETH_ALEN) == 0;
	}
	frame.outgoing =
		header ? mac_equal(&frame.from, &trap->link.mac)
		       : sound && (owns(&trap->link, &ip.source) || !addr_is_set(&ip.source));
	if (frame.outgoing && sound &&
	    (ip.protocol == IPPROTO_IGMP || ip.protocol == IPPROTO_ICMPV6))
		env->membership_hint(env->context);
	env->data(env->context, &frame);
}

static void readable(evutil_socket_t fd, short what, void *context)
{
	struct trap *trap = context;
	struct backend *backend = &trap->user->backend;
	struct shared_count *counters = backend->tables->state->counters;

	(void)what;
	outbox_gather(backend->env.outbox, &counters[PATH_SEND_FAILED]);
	inbox_read(trap->user->inbox, fd, take_frame, trap);
	outbox_flush(backend->env.outbox);
	shared_count_add(&counters[PATH_QUEUE_FULL], packets_lost(fd));
}

static bool open_trap(struct trap *trap, struct error *error)
{
	enum tc_origin origin = TC_ADDED;
	int fd = trap->event ? event_get_fd(trap->event) : -1;

	/* Others may have deleted the tap, or its qdisc. */
	trap->tap_index = tun_keep(trap->tap, true, TAP_MTU, error);
	if (trap->tap_index && fd < 0)
		fd = packets_open(SOCK_RAW, error);
	if (!trap->tap_index || fd < 0)
		return false;
	tc_keep_qdisc(trap->tap_index, &origin);
	packets_bind(fd, ETH_P_ALL, trap->tap_index);
	if (trap->event)
		return true;
	trap->event =
		event_new(trap->user->backend.env.base, fd, EV_READ | EV_PERSIST, readable, trap);
	event_add(trap->event, NULL);
	return true;
}

/*
 * Adds the steps that divert routed groups. Unless the filter is `exact`, it diverts every group
 * beyond the link, and the daemon passes on those that are left alone.
 */
static void divert_groups(struct classic *filter, const struct config *config, enum family family,
			  bool exact)
{
	uint32_t destination = family == FAMILY_IPV4 ? 16 : 24;
	size_t count;
	struct policy_entry *entries = policy_entries(config, &count);

	for (const struct policy_entry *entry = entries; entry < entries + count; entry++) {
		const struct addr *addr = &entry->prefix.addr;

		if (addr_family(addr) == family &&
		    (exact || addr_is_link_scoped(addr) || !addr_is_multicast(addr)))
			classic_when_within(filter, destination, &entry->prefix,
					    entry->rule ? DIVERT : 0);
	}
	if (!exact)
		classic_when_within(filter, destination, &config->defaults[family].prefix, DIVERT);
	free(entries);
}

static void build_diversion(struct classic *filter, const struct user *user, enum family family,
			    bool egress, bool exact)
{
	const struct forward_state *state = user->backend.tables->state;

	*filter = (struct classic){0};
	CLASSIC_WHEN(filter, 0, {TEST_FACT, SKF_AD_MARK, MARK_DECIDED, 0});
	CLASSIC_WHEN(filter, 0, {TEST_FACT, SKF_AD_VLAN_TAG_PRESENT, 1, 0});
	if (!egress) {
		CLASSIC_WHEN(filter, 0, {TEST_FACT, SKF_AD_PKTTYPE, PACKET_LOOPBACK, 0});
		CLASSIC_WHEN(filter, 0, {TEST_FACT, SKF_AD_PKTTYPE, PACKET_OTHERHOST, 0});
	}
	/* The host's own IGMP and MLD pass through the daemon, as a hint. */
	if (family == FAMILY_IPV4)
		CLASSIC_WHEN(filter, egress ? DIVERT : 0, {TEST_BYTE, 9, IPPROTO_IGMP, 0});
	else
		CLASSIC_WHEN(filter, egress ? DIVERT : 0, {TEST_BYTE, 6, IPPROTO_HOPOPTS, 0},
			     {TEST_BYTE, 40, IPPROTO_ICMPV6, 0},
			     {TEST_BYTE, 42, OPTION_ROUTER_ALERT, 0});
	for (uint32_t protocol = 0; family == FAMILY_IPV4 && protocol <= UINT8_MAX; protocol++)
		if (state->is_control[protocol])
			CLASSIC_WHEN(filter, 0, {TEST_BYTE, 9, protocol, 0});
	divert_groups(filter, user->config, family, exact);
	classic_finish(filter, 0);
}

/*
 * Drops what the kernel loops back of its cache's relaying. On a link with no addresses it also
 * drops echoes of the host's own packets, because there the source is what tells the direction.
 */
static void build_drop(struct classic *filter, const struct link_info *link, enum family family)
{
	struct classic_test looped = {TEST_FACT, SKF_AD_PKTTYPE, PACKET_LOOPBACK, 0};

	*filter = (struct classic){0};
	CLASSIC_WHEN(filter, TC_ACT_SHOT, looped, {TEST_FACT, SKF_AD_MARK, MARK_DECIDED, 0});
	CLASSIC_WHEN(filter, (uint32_t)TC_ACT_UNSPEC, looped);
	for (size_t i = 0; !link->has_mac && i < link->addr_count; i++)
		if (addr_family(&link->addrs[i].addr) == family)
			classic_when_within(
				filter, family == FAMILY_IPV4 ? 12 : 8,
				&(struct prefix){link->addrs[i].addr, family_addr_size(family) * 8},
				TC_ACT_SHOT);
	classic_finish(filter, (uint32_t)TC_ACT_UNSPEC);
}

static bool set_family_filters(const struct trap *trap, enum family family, struct error *error)
{
	struct classic program;
	struct tc_filter filter = {trap->link.index, false, TC_PLACE_IPV4_DROP + family,
				   .classic = &program};

	build_drop(&program, &trap->link, family);
	if (!tc_set_filter(&filter, error))
		return false;
	filter.place = TC_PLACE_IPV4 + family;
	filter.divert_to = trap->tap_index;
	for (int egress = 0; egress < 2; egress++) {
		filter.egress = egress;
		build_diversion(&program, trap->user, family, egress, true);
		if (program.full)
			build_diversion(&program, trap->user, family, egress, false);
		if (program.full)
			return error_set(error, "the rules for link-local groups and broadcasts do "
						"not fit in a tc filter");
		if (!tc_set_filter(&filter, error))
			return false;
	}
	return true;
}

/* Diverts what the daemon sends to the tap, so that it arrives on the interface. */
static bool set_return_filter(const struct trap *trap, struct error *error)
{
	struct classic program = {0};
	struct tc_filter filter = {.index = trap->tap_index,
				   .egress = true,
				   .place = TC_PLACE_ANY,
				   .classic = &program,
				   .divert_to = trap->link.index,
				   .divert_inward = true};

	CLASSIC_WHEN(&program, DIVERT, {TEST_FACT, SKF_AD_MARK, MARK_DECIDED, 0});
	classic_finish(&program, 0);
	return tc_set_filter(&filter, error);
}

static bool set_filters(const struct trap *trap, struct error *error)
{
	return set_family_filters(trap, FAMILY_IPV4, error) &&
	       set_family_filters(trap, FAMILY_IPV6, error) && set_return_filter(trap, error);
}

static bool attach(struct backend *backend, const struct iface *iface, const struct link_info *link,
		   struct error *error)
{
	struct trap *trap = &user_of(backend)->traps[iface->slot];

	if (!open_trap(trap, error))
		return false;
	trap->link = *link;
	return set_filters(trap, error);
}

static void detach(struct backend *backend, uint8_t slot)
{
	user_of(backend)->traps[slot].link.index = 0;
}

static void configure(struct backend *backend, const struct config *config)
{
	struct user *user = user_of(backend);

	user->config = config;
	for (const struct trap *trap = user->traps; trap < user->traps + IFACES_MAX; trap++) {
		struct error error;

		if (trap->link.index && !set_filters(trap, &error))
			say(LEVEL_ERROR, "cannot give the kernel the new rules: %s", error.text);
	}
}

static bool deliver(struct backend *backend, uint8_t slot, const struct mac *to,
		    const uint8_t *packet, size_t length)
{
	return outbox_send(backend->env.outbox, user_of(backend)->traps[slot].tap_index, to, packet,
			   length);
}

static void close_backend(struct backend *backend)
{
	struct user *user = user_of(backend);

	for (struct trap *trap = user->traps; trap < user->traps + IFACES_MAX && trap->user;
	     trap++) {
		if (trap->event) {
			int fd = event_get_fd(trap->event);

			event_free(trap->event);
			close(fd);
		}
		close(trap->tap);
	}
	inbox_free(user->inbox);
	data_tables_free(backend->tables);
	free(user);
}

/* Tries a filter on the first tap, so that "auto" learns of a missing module while it can choose.
 */
static bool can_divert(struct trap *trap, struct error *error)
{
	struct classic never = {0};
	struct tc_filter filter = {.egress = true, .place = TC_PLACE_ANY, .classic = &never};

	if (!open_trap(trap, error))
		return false;
	/* The lack of the qdisc stops every back end, and is reported for the interface. */
	if (tc_qdisc_check(trap->tap_index, "clsact") != 0)
		return true;
	classic_finish(&never, 0);
	filter.index = trap->tap_index;
	/* The kernel tells only that some module is missing, so the action comes second. */
	if (!tc_set_filter(&filter, error))
		return false;
	filter.divert_to = trap->tap_index;
	return tc_set_filter(&filter, error);
}

static struct backend *open_backend(const struct backend_env *env, const struct config *config,
				    struct error *error)
{
	struct user *user = mem_zalloc(sizeof(*user));

	user->backend = (struct backend){&user_backend, *env, .tables = data_tables_new(config)};
	user->inbox = inbox_new();
	for (struct trap *trap = user->traps; trap < user->traps + IFACES_MAX; trap++) {
		trap->tap = tun_reserve(error);
		if (trap->tap < 0) {
			close_backend(&user->backend);
			return NULL;
		}
		trap->user = user;
	}
	if (can_divert(user->traps, error))
		return &user->backend;
	close_backend(&user->backend);
	return NULL;
}

const struct backend_ops user_backend = {
	.name = "user",
	.open = open_backend,
	.close = close_backend,
	.configure = configure,
	.attach = attach,
	.detach = detach,
	.deliver = deliver,
};
