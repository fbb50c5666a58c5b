#include "roamcastd/doctor.h"

#include <net/if.h>
#include <string.h>

#include "common/config/policy.h"
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/strategy.h"
#include "common/probe/survey.h"
#include "common/security/security.h"
#include "linux/routes.h"
#include "linux/stray.h"
#include "linux/undo_log.h"
#include "roamcastd/doctor_firewall.h"
#include "roamcastd/doctor_host.h"

#define RECENTLY SEC(60)
#define LOW_TTL_FINDINGS_MAX 10

struct examination {
	struct daemon *daemon;
	struct node *node;
	json_object *findings;
	const struct addr *group; /* set if only one group matters */
	bool blames_keys;
};

static void check_iface(struct examination *exam, const struct iface *iface)
{
	const struct device *device = &exam->daemon->devices[iface->slot];
	struct error cure;

	/* A device that is up, but could not be hooked, has a finding of its own. */
	if (!iface->up && !device->missed && device->index)
		return;
	if (!iface->up) {
		doctor_add_finding(exam->findings, "interface",
				   "Check its name, bring it up with \"ip link set\", and join the "
				   "radio to its "
				   "network.",
				   "%s %s.", iface->name,
				   device->index ? "is down or has no carrier" : "does not exist");
		return;
	}
	if (!iface_address(iface, FAMILY_IPV4) &&
	    (!doctor_uses_ipv6(exam->node) || !iface_address(iface, FAMILY_IPV6))) {
		error_set(&cure,
			  "Give it one in the mesh's subnet that no other node has, with "
			  "\"ip address add ADDRESS/LENGTH dev %s\".",
			  device->name);
		doctor_add_finding(exam->findings, "address", cure.text,
				   "%s has no IPv4 address, so IPv4 groups cannot use it.",
				   iface->name);
	}
	if (doctor_uses_ipv6(exam->node) && !iface_address(iface, FAMILY_IPV6)) {
		error_set(&cure,
			  "Run \"sysctl net/ipv6/conf/%s/disable_ipv6=0 "
			  "net/ipv6/conf/%s/addr_gen_mode=0\".",
			  device->name, device->name);
		doctor_add_finding(exam->findings, "address", cure.text,
				   "%s has no link-local address, so IPv6 groups cannot use it.",
				   iface->name);
	}
	if (sysctl_get(iface->name, "rp_filter") > 0 || sysctl_get("all", "rp_filter") > 0)
		doctor_add_finding(
			exam->findings, "rp_filter",
			"Set net.ipv4.conf.all.rp_filter and the interface's own rp_filter to 0.",
			"rp_filter is on for %s, so programs miss sources that it has no route to.",
			iface->name);
}

static void check_route(struct examination *exam)
{
	struct addr sample = addr_from_ipv4(0xefc0ffee); /* 239.192.255.238 */
	uint32_t mesh = iface_speakers(exam->node, FAMILY_IPV4), index = routes_lookup(&sample);
	char name[IF_NAMESIZE];
	struct error cure;

	FOR_EACH_IFACE(slot, iface_set(exam->node, ROLE_MESH) | iface_set(exam->node, ROLE_LAN))
		if (node_iface(exam->node, slot)->link.index == index)
			return;
	if (!mesh)
		return;
	error_set(
		&cure,
		"Have programs name the interface, or run \"ip route replace 224.0.0.0/4 dev %s\" "
		"and delete narrower multicast routes.",
		exam->daemon->devices[__builtin_ctz(mesh)].name);
	doctor_add_finding(exam->findings, "route", cure.text,
			   "A program that names no interface sends and joins by %s.",
			   index && if_indextoname(index, name) ? name : "no route at all");
}

static void check_ttl(struct examination *exam)
{
	size_t found = 0;

	for (const struct flow *flow = node_flows(exam->node); flow && found < LOW_TTL_FINDINGS_MAX;
	     flow = flow->hh.next) {
		struct error cure;

		if (!shared_count_read(&flow->stats->ttl_too_low) || flow->stats->last_ttl > 1 ||
		    flow->group->rule->min_ttl > 1 ||
		    (exam->group && !addr_equal(exam->group, &flow->key.group)))
			continue;
		found++;
		error_set(&cure,
			  "Raise the program's multicast TTL, or set min_ttl = 32 in the group's "
			  "rule and reload. If it has no rule, put "
			  "{ address = \"%s\"; min_ttl = 32; } in groups.",
			  addr_text(&flow->key.group).text);
		doctor_add_finding(exam->findings, "ttl", cure.text,
				   "%s sends to %s with TTL 1, which goes one hop.",
				   addr_text(&flow->key.source).text,
				   addr_text(&flow->key.group).text);
	}
}

static void check_host(struct examination *exam)
{
	const struct backend *backend = exam->daemon->backend;

	doctor_firewall_add_local(exam->daemon->firewall, exam->findings);
	if (node_config(exam->node)->forwarding == FORWARDING_AUTO &&
	    backend->ops != &bpf_backend && !backend->bpf_interpreted)
		doctor_add_finding(
			exam->findings, "kernel",
			bpf_backend.attach
				? "Use Linux 6.1 or later with BPF, and allow CAP_BPF and "
				  "CAP_PERFMON; or set forwarding to accept this."
				: "Use a build with BPF, or set forwarding to accept this.",
			"Forwarding is by %s, which is slower: %s.", backend->ops->name,
			backend->reason);
}

static void check_mismatches(struct examination *exam)
{
	const struct node *node = exam->node;

	for (const struct mismatch *each = node_mismatches(node);
	     each < node_mismatches(node) + MISMATCHES_MAX; each++) {
		const struct rule *rule =
			each->at ? policy_lookup(node_config(node), &each->group) : NULL;

		if (each->at && node_now(node) - each->at < RECENTLY &&
		    (!rule || rule->strategy != each->theirs) && !exam->group)
			doctor_add_finding(exam->findings, "protocol",
					   "Give every node the same rule for the group.",
					   "%s runs %s for %s, and this node runs %s.",
					   addr_text(&each->from.addr).text, each->theirs->name,
					   addr_text(&each->group).text,
					   rule ? rule->strategy->name : "none");
	}
}

static bool has_answered(json_object *answers, const struct addr *addr)
{
	for (size_t i = 0; i < json_object_array_length(answers); i++) {
		json_object *addresses =
			json_object_object_get(json_object_array_get_idx(answers, i), "addresses");

		for (size_t j = 0; j < json_object_array_length(addresses); j++)
			if (!strcmp(json_object_get_string(json_object_array_get_idx(addresses, j)),
				    addr_text(addr).text))
				return true;
	}
	return false;
}

static void check_key(struct examination *exam, json_object *answers)
{
	usec_t heard_at;
	const struct hop *stranger = security_last_stranger(exam->node, &heard_at);

	exam->blames_keys = stranger && node_now(exam->node) - heard_at < RECENTLY &&
			    !(answers && has_answered(answers, &stranger->addr));
	if (exam->blames_keys)
		doctor_add_finding(exam->findings, "key",
				   "Give every node the same key file, or each node's public key "
				   "and addresses, "
				   "and reload.",
				   "The keys of %s and of this node do not agree.",
				   addr_text(&stranger->addr).text);
}

static void check_neighbors(struct examination *exam, json_object *answers, usec_t asked_at)
{
	const struct node *node = exam->node;
	enum family family =
		addr_is_set(node_address(node, FAMILY_IPV4)) ? FAMILY_IPV4 : FAMILY_IPV6;
	bool any = json_object_array_length(answers);

	for (const struct neighbor *each = node_neighbors(node); each; each = each->hh.next) {
		if (addr_family(&each->hop.addr) != family ||
		    has_answered(answers, &each->hop.addr) ||
		    neighbor_heard_at(node, &each->hop) < asked_at - SEC(5))
			continue;
		any = true;
		doctor_add_finding(
			exam->findings, "one-way",
			"Compare the two radios' transmit power and antennas. Other links are used "
			"meanwhile.",
			"%s is heard on %s but does not answer, so the link may work one way only.",
			addr_text(&each->hop.addr).text, node_iface(node, each->hop.iface)->name);
	}
	if (!any)
		doctor_add_finding(exam->findings, "neighbors",
				   "Check that another node is in range, on the same channel and "
				   "network name, "
				   "and runs roamcastd.",
				   "No neighbor answers.");
}

static json_object *examine(struct examination *exam, json_object *answers)
{
	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		if (*node_iface(exam->node, slot)->name)
			check_iface(exam, node_iface(exam->node, slot));
	check_key(exam, answers);
	check_ttl(exam);
	doctor_examine_host(exam->daemon, exam->findings);
	check_mismatches(exam);
	check_route(exam);
	check_host(exam);
	return exam->findings;
}

json_object *doctor_examine(struct daemon *daemon, json_object *answers, usec_t asked_at)
{
	struct examination exam = {daemon, daemon->node, .findings = json_object_new_array()};

	examine(&exam, answers);
	/* A neighbor with other keys is heard and does not answer, however good its link. */
	if (answers && !exam.blames_keys)
		check_neighbors(&exam, answers, asked_at);
	return exam.findings;
}

static void list_devices(const struct daemon *daemon, uint32_t indexes[IFACES_MAX])
{
	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		indexes[slot] = daemon->devices[slot].index;
}

/* Only a node that has none of the group's data watches its other devices, as that has a cost. */
static int begin_survey(void *context, const struct addr *addr)
{
	const struct daemon *daemon = context;
	const struct group *group = group_find(daemon->node, addr);
	uint32_t ours[IFACES_MAX];

	doctor_firewall_read(daemon->firewall, NULL);
	if (!addr_is_multicast(addr) ||
	    (group && group->flows && node_now(daemon->node) - group_heard_at(group) < SEC(3)))
		return -1;
	list_devices(daemon, ours);
	return stray_watch(addr, ours);
}

static void find_stray(struct examination *exam, uint32_t index, const char *deed)
{
	uint32_t mesh = iface_set(exam->node, ROLE_MESH);
	char name[IF_NAMESIZE];
	struct error cure;

	if (!index || !mesh || !if_indextoname(index, name))
		return;
	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		if (exam->daemon->devices[slot].radio_index == index)
			return;
	error_set(&cure, "Have the program use %s.",
		  exam->daemon->devices[__builtin_ctz(mesh)].name);
	doctor_add_finding(exam->findings, "wrong-interface", cure.text,
			   "A program %s %s on %s, where Roamcast does not run.", deed,
			   addr_text(exam->group).text, name);
}

static json_object *end_survey(void *context, const struct addr *addr, int watch)
{
	struct daemon *daemon = context;
	struct examination exam = {daemon, daemon->node, .findings = json_object_new_array()};
	const struct group *group = group_find(daemon->node, addr);
	uint32_t ours[IFACES_MAX], sent_by = stray_end_watch(watch);

	if (addr_is_multicast(addr)) {
		exam.group = addr;
		list_devices(daemon, ours);
		if (!group || !group->flows)
			find_stray(&exam, sent_by, "sends to");
		if (!group || !group->listeners)
			find_stray(&exam, stray_find_join(addr, ours), "has joined");
	}
	return examine(&exam, NULL);
}

void doctor_serve_surveys(struct daemon *daemon)
{
	survey_set_examiner(daemon->node,
			    &(struct survey_examiner){begin_survey, end_survey, daemon});
}
