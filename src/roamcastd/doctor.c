#include "roamcastd/doctor.h"

#include <net/if.h>
#include <string.h>

#include "common/config/policy.h"
#include "common/node/group.h"
#include "common/node/neighbor.h"
#include "common/node/strategy.h"
#include "common/security/security.h"
#include "linux/firewall.h"
#include "linux/routes.h"
#include "linux/undo_log.h"
#include "roamcastd/doctor_host.h"

#define RECENTLY SEC(60)
#define LOW_TTL_FINDINGS_MAX 10

struct examination {
	struct daemon *daemon;
	struct node *node;
	json_object *findings;
};

PRINTF_LIKE(4)
static void find(struct examination *exam, const char *check, const char *cure, const char *format,
		 ...)
{
	json_object *row = report_row(exam->findings);
	struct error finding;

	TEXT_FORMAT(finding.text, format);
	text_clean(finding.text);
	report_text(row, "check", check);
	report_text(row, "finding", finding.text);
	report_text(row, "cure", cure);
}

static bool uses_ipv6(const struct node *node)
{
	for (const struct group *group = node_groups(node); group; group = group->hh.next)
		if (addr_family(&group->addr) == FAMILY_IPV6 && (group->listeners || group->flows))
			return true;
	return false;
}

static void check_iface(struct examination *exam, const struct iface *iface)
{
	const struct device *device = &exam->daemon->devices[iface->slot];

	if (!iface->up) {
		find(exam, "interface",
		     "Check its name, bring it up with \"ip link set\", and join the radio to its "
		     "network.",
		     "%s %s.", iface->name,
		     device->index ? "is down or has no carrier" : "does not exist");
		return;
	}
	if (!iface_address(iface, FAMILY_IPV4) &&
	    (!uses_ipv6(exam->node) || !iface_address(iface, FAMILY_IPV6)))
		find(exam, "address",
		     "Give it one that no other node has, as in \"ip address add 10.77.0.5/24 dev "
		     "wlan0\".",
		     "%s has no IPv4 address, so IPv4 groups cannot use it.", iface->name);
	if (uses_ipv6(exam->node) && !iface_address(iface, FAMILY_IPV6))
		find(exam, "address",
		     "Enable IPv6 on it: set net.ipv6.conf.NAME.disable_ipv6 to 0.",
		     "%s has no link-local address, so IPv6 groups cannot use it.", iface->name);
	if (sysctl_get(iface->name, "rp_filter") > 0 || sysctl_get("all", "rp_filter") > 0)
		find(exam, "rp_filter",
		     "Set net.ipv4.conf.all.rp_filter and the interface's own rp_filter to 0.",
		     "rp_filter is on for %s, so programs miss sources that it has no route to.",
		     iface->name);
}

static void check_route(struct examination *exam)
{
	struct addr group = addr_from_ipv4(0xefc0ffee); /* 239.192.255.238, as a sample */
	uint32_t index = routes_lookup(&group);
	char name[IF_NAMESIZE];

	FOR_EACH_IFACE(slot, iface_set(exam->node, ROLE_MESH) | iface_set(exam->node, ROLE_LAN))
		if (node_iface(exam->node, slot)->link.index == index)
			return;
	if (iface_speakers(exam->node, FAMILY_IPV4))
		find(exam, "route",
		     "Have programs name the interface, or run \"ip route replace 224.0.0.0/4 dev "
		     "wlan0\".",
		     "A program that names no interface sends and joins by %s.",
		     index && if_indextoname(index, name) ? name : "no route at all");
}

static void check_ttl(struct examination *exam)
{
	size_t found = 0;

	for (const struct flow *flow = node_flows(exam->node); flow && found < LOW_TTL_FINDINGS_MAX;
	     flow = flow->hh.next) {
		if (!shared_count_read(&flow->stats->ttl_too_low) || flow->group->rule->min_ttl > 1)
			continue;
		found++;
		find(exam, "ttl",
		     "Raise the program's multicast TTL, or give the group a rule with min_ttl = "
		     "32.",
		     "%s sends to %s with TTL 1, which goes one hop.",
		     addr_text(&flow->key.source).text, addr_text(&flow->key.group).text);
	}
}

static void check_host(struct examination *exam)
{
	const struct backend *backend = exam->daemon->backend;
	struct firewall_chain chain;

	if (firewall_find_drop(&chain))
		find(exam, "firewall",
		     "Make sure that it accepts your programs' groups and UDP ports. Relaying is "
		     "not affected.",
		     "The firewall's chain %s in table %s drops some packets.", chain.chain,
		     chain.table);
	if (node_config(exam->node)->forwarding == FORWARDING_AUTO &&
	    backend->ops != &bpf_backend && !backend->bpf_interpreted)
		find(exam, "kernel",
		     "Use Linux 6.1 or later with BPF, and allow CAP_BPF and CAP_PERFMON; or set "
		     "forwarding to accept this.",
		     "Forwarding is by %s, which is slower: %s.", backend->ops->name,
		     backend->reason);
}

static void check_mismatches(struct examination *exam)
{
	const struct node *node = exam->node;
	usec_t stranger_at;
	const struct hop *stranger = security_last_stranger(node, &stranger_at);

	for (const struct mismatch *each = node_mismatches(node);
	     each < node_mismatches(node) + MISMATCHES_MAX; each++) {
		const struct rule *rule =
			each->at ? policy_lookup(node_config(node), &each->group) : NULL;

		if (each->at && node_now(node) - each->at < RECENTLY &&
		    (!rule || rule->strategy != each->theirs))
			find(exam, "protocol", "Give every node the same rule for the group.",
			     "%s runs %s for %s, and this node runs %s.",
			     addr_text(&each->from.addr).text, each->theirs->name,
			     addr_text(&each->group).text, rule ? rule->strategy->name : "none");
	}
	if (stranger && node_now(node) - stranger_at < RECENTLY)
		find(exam, "key",
		     "Give every node the same key file, or each node's public key and addresses, "
		     "and reload.",
		     "The keys of %s and of this node do not agree.",
		     addr_text(&stranger->addr).text);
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
		find(exam, "one-way",
		     "Compare the two radios' transmit power and antennas. Other links are used "
		     "meanwhile.",
		     "%s is heard on %s but does not answer, so the link may work one way only.",
		     addr_text(&each->hop.addr).text, node_iface(node, each->hop.iface)->name);
	}
	if (!any)
		find(exam, "neighbors",
		     "Check that another node is in range, on the same channel and network name, "
		     "and runs roamcastd.",
		     "No neighbor answers.");
}

json_object *doctor_examine(struct daemon *daemon, json_object *answers, usec_t asked_at)
{
	struct examination exam = {daemon, daemon->node, json_object_new_array()};

	for (size_t slot = 0; slot < IFACES_MAX; slot++)
		if (*node_iface(exam.node, slot)->name)
			check_iface(&exam, node_iface(exam.node, slot));
	check_route(&exam);
	check_ttl(&exam);
	check_host(&exam);
	doctor_examine_host(daemon, exam.findings);
	check_mismatches(&exam);
	if (answers)
		check_neighbors(&exam, answers, asked_at);
	return exam.findings;
}
