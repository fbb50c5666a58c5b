#include "roamcastd/doctor_firewall.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <utlist.h>

#include "linux/background.h"
#include "linux/firewall.h"
#include "linux/legacy_firewall.h"
#include "roamcastd/doctor_host.h"

/* Arrays of the doctor's rows. */
struct findings {
	json_object *relayed, *local;
};

/* All that the thread uses: a copy of what the daemon knew at the start, and the result. */
struct reading {
	struct device devices[IFACES_MAX];
	uint32_t mesh, lans;
	bool uses_ipv6;
	bool relays;
	bool by_cache;
	struct prefix subnet; /* of what is relayed, unless that is `by_cache` */
	int legacy_tables;    /* from legacy_firewall_open() */
	struct findings findings;
};

struct doctor_firewall {
	struct daemon *daemon;
	struct background_job *job;
	struct reading reading;
	unsigned long begun, wanted; /* the numbers of readings */
	struct firewall_waiter *waiters;
	struct findings latest;
};

static void check_relayed(const struct reading *reading, const struct device *device)
{
	const char *what = reading->by_cache ? "packets" : "UDP unicast";
	struct firewall_packets packets = {FAMILY_IPV4, true, device->name, device->index,
					   reading->subnet};
	struct firewall_chain chain;
	struct error cure;

	if (firewall_find_drop(&packets, &chain)) {
		error_set(&cure,
			  "Run \"nft insert rule %s %s %s iifname %s oifname %s accept\", and add "
			  "that to the firewall's own settings; beside Docker, to the chain "
			  "DOCKER-USER.",
			  chain.family, chain.table, chain.chain, device->name, device->name);
		doctor_add_finding(reading->findings.relayed, "forward", cure.text,
				   "The firewall's chain %s in table %s drops the %s that this "
				   "node should relay on %s.",
				   chain.chain, chain.table, what, device->name);
	}
	error_set(&cure, "Run \"iptables-legacy -I FORWARD -i %s -o %s -j ACCEPT\".", device->name,
		  device->name);
	if (legacy_firewall_drops(reading->legacy_tables, &packets))
		doctor_add_finding(reading->findings.relayed, "forward", cure.text,
				   "The chain FORWARD of iptables-legacy drops the %s that this "
				   "node should relay on %s.",
				   what, device->name);
}

static void check_local(const struct reading *reading, enum family family)
{
	struct firewall_chain chain;
	struct error cure;
	bool drops = false;

	FOR_EACH_IFACE(slot, reading->mesh | reading->lans) {
		const struct device *device = &reading->devices[slot];
		struct firewall_packets packets = {family, .device = device->name,
						   .index = device->index};

		drops = drops || firewall_find_drop(&packets, &chain);
	}
	if (!drops)
		return;
	error_set(&cure, "Run \"nft insert rule %s %s %s %s accept\". Relaying is not affected.",
		  chain.family, chain.table, chain.chain,
		  family == FAMILY_IPV4 ? "ip daddr 224.0.0.0/4" : "ip6 daddr ff00::/8");
	doctor_add_finding(reading->findings.local, "firewall", cure.text,
			   "The firewall's chain %s in table %s drops some packets, and does not "
			   "accept %s groups first.",
			   chain.chain, chain.table, family_name(family));
}

static void read_in_background(void *context)
{
	struct reading *reading = &((struct doctor_firewall *)context)->reading;

	if (reading->legacy_tables < 0) /* the module may have been loaded since */
		reading->legacy_tables = legacy_firewall_open();
	FOR_EACH_IFACE(slot, reading->relays ? reading->mesh : 0)
		check_relayed(reading, &reading->devices[slot]);
	check_local(reading, FAMILY_IPV4);
	if (reading->uses_ipv6)
		check_local(reading, FAMILY_IPV6);
}

static struct findings findings_new(void)
{
	return (struct findings){json_object_new_array(), json_object_new_array()};
}

static void findings_free(struct findings *findings)
{
	json_object_put(findings->relayed);
	json_object_put(findings->local);
	*findings = (struct findings){0};
}

/* Unicast passes the forward hook, and so does what the kernel's multicast cache copies. */
bool doctor_firewall_affects_relaying(const struct daemon *daemon)
{
	return daemon->backend->tables->state->kernel_copies ||
	       addr_is_set(&node_unicast_prefix(daemon->node)->addr);
}

static void begin_if_wanted(struct doctor_firewall *firewall)
{
	const struct daemon *daemon = firewall->daemon;
	struct reading *reading = &firewall->reading;

	if (firewall->begun == firewall->wanted || background_job_is_running(firewall->job))
		return;
	memcpy(reading->devices, daemon->devices, sizeof(reading->devices));
	reading->mesh = iface_set(daemon->node, ROLE_MESH);
	reading->lans = iface_set(daemon->node, ROLE_LAN);
	reading->uses_ipv6 = doctor_uses_ipv6(daemon->node);
	reading->relays = doctor_firewall_affects_relaying(daemon);
	reading->by_cache = daemon->backend->tables->state->kernel_copies;
	reading->subnet =
		reading->by_cache ? (struct prefix){0} : *node_unicast_prefix(daemon->node);
	reading->findings = findings_new();
	firewall->begun++;
	background_job_run(firewall->job);
}

static void take_reading(void *context)
{
	struct doctor_firewall *firewall = context;
	unsigned long ended = firewall->begun;

	findings_free(&firewall->latest);
	firewall->latest = firewall->reading.findings;
	firewall->reading.findings = (struct findings){0};
	node_enter(firewall->daemon->node);
	while (firewall->waiters && firewall->waiters->reading == ended) {
		struct firewall_waiter *waiter = firewall->waiters;

		firewall->waiters = waiter->next;
		waiter->done(waiter);
	}
	node_leave(firewall->daemon->node);
	begin_if_wanted(firewall);
}

struct doctor_firewall *doctor_firewall_new(struct daemon *daemon, struct error *error)
{
	struct doctor_firewall *firewall = mem_zalloc(sizeof(*firewall));

	firewall->daemon = daemon;
	firewall->latest = findings_new();
	firewall->reading.legacy_tables = legacy_firewall_open();
	firewall->job =
		background_job_new(daemon->base, read_in_background, take_reading, firewall, error);
	if (firewall->job)
		return firewall;
	doctor_firewall_free(firewall);
	return NULL;
}

void doctor_firewall_free(struct doctor_firewall *firewall)
{
	if (!firewall)
		return;
	background_job_free(firewall->job);
	if (firewall->reading.legacy_tables >= 0)
		close(firewall->reading.legacy_tables);
	findings_free(&firewall->reading.findings);
	findings_free(&firewall->latest);
	free(firewall);
}

void doctor_firewall_read(struct doctor_firewall *firewall, struct firewall_waiter *waiter)
{
	firewall->wanted = firewall->begun + 1;
	if (waiter) {
		waiter->reading = firewall->wanted;
		LL_APPEND(firewall->waiters, waiter);
	}
	begin_if_wanted(firewall);
}

void doctor_firewall_cancel(struct doctor_firewall *firewall, struct firewall_waiter *waiter)
{
	if (firewall->waiters)
		LL_DELETE(firewall->waiters, waiter);
}

static void append_rows(json_object *to, json_object *rows)
{
	for (size_t i = 0; i < json_object_array_length(rows); i++)
		json_object_array_add(to, json_object_get(json_object_array_get_idx(rows, i)));
}

void doctor_firewall_add_relayed(const struct doctor_firewall *firewall, json_object *findings)
{
	append_rows(findings, firewall->latest.relayed);
}

void doctor_firewall_add_local(const struct doctor_firewall *firewall, json_object *findings)
{
	append_rows(findings, firewall->latest.local);
}
