/*
 * The `mroute` back end: the kernel's multicast cache copies packets, behind one of the other two
 * back ends as its duplicate filter.
 *
 * An entry has one input interface, which the kernel's upcalls tell. Until the entry fits a packet,
 * the filter copies that packet itself (leave_to_cache() in decide.h), so none is lost while an
 * entry is made or follows its flow to another interface.
 */
#include <errno.h>
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <uthash.h>

#include "linux/backend/backend.h"
#include "linux/logger.h"
#include "linux/mcache.h"
#include "linux/packets.h"
#include "linux/routes.h"

#define UPCALLS_AT_ONCE 64
#define NO_INPUT IFACES_MAX

struct cached_flow {
	struct flow_key key;
	struct flow_entry entry;
	uint8_t input;
	UT_hash_handle hh;
};

struct mroute {
	struct backend backend;
	struct backend *filter;
	uint32_t table;
	struct mcache caches[FAMILY_COUNT];
	struct event *events[FAMILY_COUNT];
	struct iface ifaces[IFACES_MAX]; /* index 0 while detached */
	struct cached_flow *flows;
};

static struct mroute *mroute_of(struct backend *backend)
{
	return CONTAINER_OF(backend, struct mroute, backend);
}

static bool is_own(const struct mroute *mroute, const struct addr *source)
{
	for (const struct iface *iface = mroute->ifaces; iface < mroute->ifaces + IFACES_MAX;
	     iface++)
		for (size_t i = 0; i < iface->link.addr_count; i++)
			if (addr_equal(&iface->link.addrs[i].addr, source))
				return true;
	return false;
}

static uint32_t outputs_of(const struct mroute *mroute, const struct cached_flow *flow)
{
	const struct flow_entry *entry = &flow->entry;
	/* A leaf relays only what comes from its one hop, and never back to it. */
	bool leaf =
		!entry->local && entry->relay_from == RELAY_FROM_LISTED && entry->hop_count == 1;
	uint32_t outputs = entry->broadcast;

	/* A program's own packets are on their way out already when the cache sees them. */
	if (is_own(mroute, &flow->key.source))
		return 0;
	for (size_t i = 0; !leaf && i < entry->hop_count; i++)
		if (entry->hops[i].flags)
			outputs |= IFACE_BIT(entry->hops[i].iface);
	return outputs | (entry->lans & ~IFACE_BIT(flow->input));
}

static void install(struct mroute *mroute, const struct cached_flow *flow)
{
	const struct mcache *cache = &mroute->caches[addr_family(&flow->key.group)];
	volatile struct flow_stats *stats = &mroute->backend.tables->stats[flow->entry.stats];
	uint32_t outputs = outputs_of(mroute, flow);
	bool is_new = !stats->cache_input;
	int cause = 0;

	if (stats->cache_input == IFACE_BIT(flow->input) && stats->cache_outputs == outputs)
		return;
	outbox_push(mroute->backend.env.outbox);
	/* No plan matches these outputs, so meanwhile the filter copies and the cache does not. */
	stats->cache_outputs = UINT32_MAX;
	stats->cache_input |= IFACE_BIT(flow->input);
	/* The packets that wait in the kernel for an entry have been copied already. */
	if (is_new)
		cause = mcache_set(cache, &flow->key, flow->input, 0);
	if (!cause)
		cause = mcache_set(cache, &flow->key, flow->input, outputs);
	if (cause) {
		say(LEVEL_DEBUG, "cannot set a multicast cache entry: %s", strerror(cause));
		return;
	}
	stats->cache_input = IFACE_BIT(flow->input);
	stats->cache_outputs = outputs;
}

static void set_flow(struct backend *backend, const struct flow_key *key,
		     const struct flow_entry *entry)
{
	struct mroute *mroute = mroute_of(backend);
	struct cached_flow *flow;

	HASH_FIND(hh, mroute->flows, key, sizeof(*key), flow);
	if (mroute->filter->ops->set_flow)
		mroute->filter->ops->set_flow(mroute->filter, key, entry);
	if (!entry && flow) {
		if (flow->input != NO_INPUT)
			mcache_remove(&mroute->caches[addr_family(&key->group)], key);
		HASH_REMOVE(mroute->flows, flow);
		free(flow);
	}
	if (!entry)
		return;
	if (!flow) {
		flow = mem_zalloc(sizeof(*flow));
		flow->key = *key;
		flow->input = NO_INPUT;
		HASH_ADD(hh, mroute->flows, key, sizeof(*key), flow);
	}
	flow->entry = *entry;
	if (flow->input != NO_INPUT)
		install(mroute, flow);
}

static void upcalls_wait(evutil_socket_t fd, short what, void *context)
{
	struct mroute *mroute = context;
	const struct mcache *cache = &mroute->caches[fd == mroute->caches[FAMILY_IPV6].fd];
	struct mcache_upcall upcall;

	(void)what;
	for (int i = 0; i < UPCALLS_AT_ONCE && mcache_read(cache, &upcall); i++) {
		struct cached_flow *flow = NULL;

		if (upcall.slot < IFACES_MAX)
			HASH_FIND(hh, mroute->flows, &upcall.key, sizeof(upcall.key), flow);
		if (flow) {
			flow->input = upcall.slot;
			install(mroute, flow);
		}
	}
}

/* Sets every entry anew, because the kernel has left out the interfaces that were absent. */
static void reinstall_all(struct mroute *mroute)
{
	for (struct cached_flow *flow = mroute->flows; flow; flow = flow->hh.next) {
		if (flow->input == NO_INPUT)
			continue;
		mroute->backend.tables->stats[flow->entry.stats].cache_outputs = UINT32_MAX;
		install(mroute, flow);
	}
}

static bool attach(struct backend *backend, const struct iface *iface, const struct link_info *link,
		   struct error *error)
{
	struct mroute *mroute = mroute_of(backend);
	bool is_new = !mroute->ifaces[iface->slot].link.index;

	if (!mroute->filter->ops->attach(mroute->filter, iface, link, error))
		return false;
	mroute->ifaces[iface->slot] = *iface;
	mroute->ifaces[iface->slot].link = *link;
	for (int family = 0; family < FAMILY_COUNT && mroute->caches[family].fd >= 0; family++) {
		int cause =
			is_new ? mcache_add_iface(&mroute->caches[family], iface->slot, link->index)
			       : 0;

		if (!cause && mroute->table)
			cause = routes_steer_multicast(iface->name, family, mroute->table, true);
		/* A device may be without IPv6. */
		if (cause && family == FAMILY_IPV4)
			return error_set(error,
					 "cannot add it to the kernel's multicast routing, which "
					 "takes %d interfaces: %s",
					 IFACES_MAX, strerror(cause));
	}
	reinstall_all(mroute);
	return true;
}

static void detach(struct backend *backend, uint8_t slot)
{
	struct mroute *mroute = mroute_of(backend);

	for (int family = 0; family < FAMILY_COUNT && mroute->caches[family].fd >= 0; family++) {
		mcache_remove_iface(&mroute->caches[family], slot);
		if (mroute->table && mroute->ifaces[slot].link.index)
			routes_steer_multicast(mroute->ifaces[slot].name, family, mroute->table,
					       false);
	}
	mroute->ifaces[slot] = (struct iface){0};
	if (mroute->filter->ops->detach)
		mroute->filter->ops->detach(mroute->filter, slot);
}

static void configure(struct backend *backend, const struct config *config)
{
	mroute_of(backend)->filter->ops->configure(mroute_of(backend)->filter, config);
}

static bool deliver(struct backend *backend, uint8_t slot, const struct mac *to,
		    const uint8_t *packet, size_t length)
{
	struct backend *filter = mroute_of(backend)->filter;

	return filter->ops->deliver(filter, slot, to, packet, length);
}

/* The node has removed all flows by now, so none is left to free. */
static void close_backend(struct backend *backend)
{
	struct mroute *mroute = mroute_of(backend);

	for (int family = 0; family < FAMILY_COUNT; family++) {
		if (mroute->events[family])
			event_free(mroute->events[family]);
		mcache_close(&mroute->caches[family]);
	}
	if (mroute->filter)
		mroute->filter->ops->close(mroute->filter);
	free(mroute);
}

static bool open_cache(struct mroute *mroute, enum family family, struct error *error)
{
	int cause = mcache_open(&mroute->caches[family], family, mroute->table);

	if (cause == EADDRINUSE)
		return error_set(
			error,
			"another daemon holds the %s multicast routing socket; stop it, or "
			"set mroute_table, or forwarding = \"bpf\"",
			family_name(family));
	/* Without IPv6's cache, the filter copies those packets. */
	if (cause && family == FAMILY_IPV6)
		return true;
	if (cause == ENOPROTOOPT)
		return error_set(error, "this kernel has no multicast routing (CONFIG_IP_MROUTE%s)",
				 mroute->table ? "_MULTIPLE_TABLES" : "");
	if (cause)
		return error_set(error, "cannot start multicast routing: %s", strerror(cause));
	mroute->events[family] = event_new(mroute->backend.env.base, mroute->caches[family].fd,
					   EV_READ | EV_PERSIST, upcalls_wait, mroute);
	event_add(mroute->events[family], NULL);
	return true;
}

static struct backend *open_backend(const struct backend_env *env, const struct config *config,
				    struct error *error)
{
	struct mroute *mroute = mem_zalloc(sizeof(*mroute));

	mroute->backend = (struct backend){&mroute_backend, .env = *env};
	mroute->table = config->mroute_table;
	mroute->caches[FAMILY_IPV6].fd = -1;
	if (open_cache(mroute, FAMILY_IPV4, error) && open_cache(mroute, FAMILY_IPV6, error)) {
		mroute->filter = bpf_backend.open(env, config, error);
		if (!mroute->filter)
			mroute->filter = user_backend.open(env, config, error);
	}
	if (!mroute->filter) {
		close_backend(&mroute->backend);
		return NULL;
	}
	mroute->backend.tables = mroute->filter->tables;
	mroute->backend.tables->state->kernel_copies = true;
	mroute->backend.makes_maps = mroute->filter->makes_maps;
	mroute->backend.uses_bpf = mroute->filter->uses_bpf;
	snprintf(mroute->backend.reason, sizeof(mroute->backend.reason), "; %s filters duplicates",
		 mroute->filter->uses_bpf ? "BPF" : "the daemon");
	return &mroute->backend;
}

const struct backend_ops mroute_backend = {
	.name = "mroute",
	.open = open_backend,
	.close = close_backend,
	.configure = configure,
	.attach = attach,
	.detach = detach,
	.set_flow = set_flow,
	.deliver = deliver,
};
