/* AODV and MAODV messages, for `roamcastctl decode`. */
#include "maodv/aodv.h"
#include "rfc5444/printer.h"

static void print_flags(struct rfc5444_output *out, const char *const *names, uint8_t flags)
{
	for (unsigned bit = 0x80; *names; names++, bit >>= 1)
		out->flag(out, *names, flags & bit);
}

static void print_unreachable(struct rfc5444_output *out, struct reader pairs)
{
	while (pairs.left) {
		struct addr destination = read_addr(&pairs, FAMILY_IPV4);

		out->open(out, "unreachable", "unreachable");
		print_address(out, "destination", &destination);
		out->number(out, "destination_sequence", read_u32(&pairs));
		out->close(out);
	}
}

static void print_base(struct rfc5444_output *out, const struct aodv_message *message)
{
	static const char *const flags[][6] = {
		[AODV_RREQ] = {"join", "repair", "gratuitous", "destination_only",
			       "unknown_sequence"},
		[AODV_RREP] = {"repair", "acknowledge"},
		[AODV_RERR] = {"no_delete"},
		[AODV_MACT] = {"join", "prune", "group_leader", "update", "reboot"},
		[AODV_GRPH] = {"update", "off_tree"},
	};

	print_flags(out, flags[message->type], message->flags);
	if (message->type == AODV_RERR)
		return;
	out->number(out, "hop_count", message->hop_count);
	if (message->type == AODV_RREQ)
		out->number(out, "id", message->id);
	print_address(out, message->type <= AODV_RREP ? "destination" : "group",
		      &message->destination);
	if (message->type != AODV_MACT)
		out->number(out, "destination_sequence", message->destination_sequence);
	print_address(out, message->type == AODV_GRPH ? "leader" : "originator",
		      &message->originator);
	if (message->type == AODV_RREQ || message->type == AODV_MACT)
		out->number(out, "originator_sequence", message->originator_sequence);
	if (message->type == AODV_RREP) {
		out->number(out, "prefix_size", message->prefix_size);
		out->number(out, "lifetime_ms", message->lifetime_ms);
	}
}

static void print_state(struct rfc5444_output *out, const struct tree_advert *advert)
{
	out->open(out, "tree_state", "tree_states");
	print_address(out, "group", &advert->group);
	print_address(out, "leader", &advert->label.leader);
	out->number(out, "sequence", advert->label.sequence);
	out->number(out, "hops", advert->label.hops);
	print_address(out, "upstream", &advert->upstream);
	print_flags(out, (const char *const[]){"attached", "receives", "member", "asks", NULL},
		    advert->flags);
	out->number(out, "unrest", advert->flags & ADVERT_UNREST);
	if (advert->label.has_cost) {
		out->number(out, "cost", advert->label.cost);
		out->number(out, "worst_cost", advert->label.worst);
		out->number(out, "rank", advert->label.rank);
		out->number(out, "branch_cost", advert->label.branch);
		out->number(out, "miss", advert->miss);
	}
	for (size_t i = 0; i < advert->child_count; i++) {
		out->open(out, "child", "children");
		print_address(out, "address", &advert->children[i]);
		out->close(out);
	}
	out->close(out);
}

static void print_extensions(struct rfc5444_output *out, const struct aodv_message *message)
{
	struct reader extensions = message->extensions;
	struct tree_advert advert;

	if (message->has_leader || message->has_information)
		print_address(out, "group_leader", &message->leader);
	if (message->has_leader)
		print_address(out, "previous_hop", &message->previous_hop);
	if (message->has_rebuild || message->has_information)
		out->number(out, message->has_rebuild ? "rebuild_hops" : "leader_hops",
			    message->leader_hops);
	if (message->cost.present) {
		out->number(out, "cost", message->cost.cost);
		out->number(out, "rank", message->cost.rank);
		out->number(out, "cost_limit", message->cost.limit);
	}
	print_address(out, "called", &message->called);
	if (message->waited_ms)
		out->number(out, "waited_ms", message->waited_ms);
	if (message->proof.present)
		out->flag(out, "originator_signed", true);
	while (aodv_next_advert(&extensions, &advert))
		print_state(out, &advert);
}

static void print(struct rfc5444_output *out, const uint8_t *data, size_t length)
{
	struct aodv_message message;
	enum aodv_error error = aodv_read(data, length, &message);

	out->open(out, "aodv", NULL);
	if (error != AODV_OK) {
		out->text(out, "error", aodv_error_name(error));
	} else {
		out->text(out, "type", aodv_type_name(message.type));
		if (message.type != AODV_RREP_ACK)
			print_base(out, &message);
		print_extensions(out, &message);
		print_unreachable(out, message.unreachable);
	}
	out->close(out);
}

const struct decoder aodv_decoder = {IP_PROTOCOL_UDP, AODV_PORT, print};
