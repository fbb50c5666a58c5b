#include "maodv/message.h"

#include "common/security/seal.h"

#define EXTENSION_LEADER 3
#define EXTENSION_REBUILD 4
#define EXTENSION_INFORMATION 5
#define EXTENSION_TREE_STATE 64
#define EXTENSION_PROOF 65
#define EXTENSION_COST 66
#define EXTENSION_TREE_COST 67
#define EXTENSION_CALL 68
#define EXTENSION_WAITED 69
#define EXTENSION_MANDATORY 128

#define STATE_FIXED_SIZE 18
#define COST_SIZE 6
#define TREE_COST_SIZE 9
#define PAIR_SIZE 8
#define PREFIX_SIZE_MASK 0x1f

static struct addr read_ipv4(struct reader *in)
{
	return read_addr(in, FAMILY_IPV4);
}

static void write_ipv4(struct writer *out, const struct addr *addr)
{
	write_addr(out, FAMILY_IPV4, addr);
}

static bool read_base(struct reader *in, struct aodv_message *message)
{
	message->prefix_size = read_u8(in) & PREFIX_SIZE_MASK;
	message->hop_count = read_u8(in);
	switch (message->type) {
	case AODV_RREQ:
		message->id = read_u32(in);
		message->destination = read_ipv4(in);
		message->destination_sequence = read_u32(in);
		message->originator = read_ipv4(in);
		message->originator_sequence = read_u32(in);
		return true;
	case AODV_RREP:
		message->destination = read_ipv4(in);
		message->destination_sequence = read_u32(in);
		message->originator = read_ipv4(in);
		message->lifetime_ms = read_u32(in);
		return true;
	case AODV_RERR:
		message->unreachable = read_part(in, (size_t)message->hop_count * PAIR_SIZE);
		in->failed |= !message->hop_count;
		message->hop_count = 0;
		return true;
	case AODV_MACT:
		message->destination = read_ipv4(in);
		message->originator = read_ipv4(in);
		message->originator_sequence = read_u32(in);
		return true;
	case AODV_GRPH:
		message->originator = read_ipv4(in);
		message->destination = read_ipv4(in);
		message->destination_sequence = read_u32(in);
		return true;
	default:
		return false;
	}
}

static bool read_state(struct reader *value, struct tree_advert *advert)
{
	advert->group = read_ipv4(value);
	advert->label = (struct tree_label){0};
	advert->miss = 0;
	advert->label.leader = read_ipv4(value);
	advert->label.sequence = read_u32(value);
	advert->upstream = read_ipv4(value);
	advert->label.hops = read_u8(value);
	advert->flags = read_u8(value);
	for (advert->child_count = 0;
	     value->left && !value->failed && advert->child_count < ADVERT_CHILDREN_MAX;)
		advert->children[advert->child_count++] = read_ipv4(value);
	return !value->failed && !value->left;
}

static void read_tree_cost(struct reader *value, struct tree_advert *advert)
{
	struct tree_label *label = &advert->label;

	label->cost = read_u16(value);
	label->worst = read_u16(value);
	label->rank = read_u16(value);
	label->branch = read_u16(value);
	advert->miss = read_u8(value);
	label->has_cost = !value->failed;
}

static enum aodv_error read_extension(uint8_t type, struct reader value,
				      struct aodv_message *message)
{
	struct tree_advert advert;

	switch (type) {
	case EXTENSION_LEADER:
		message->has_leader = true;
		message->leader = read_ipv4(&value);
		message->previous_hop = read_ipv4(&value);
		break;
	case EXTENSION_REBUILD:
		message->has_rebuild = true;
		message->leader_hops = read_u16(&value);
		break;
	case EXTENSION_INFORMATION:
		message->has_information = true;
		message->leader_hops = read_u16(&value);
		message->leader = read_ipv4(&value);
		break;
	case EXTENSION_TREE_STATE:
		read_state(&value, &advert);
		break;
	case EXTENSION_TREE_COST:
		read_tree_cost(&value, &advert);
		break;
	case EXTENSION_COST:
		message->cost.present = true;
		message->cost.cost = read_u16(&value);
		message->cost.rank = read_u16(&value);
		message->cost.limit = read_u16(&value);
		break;
	case EXTENSION_CALL:
		message->called = read_ipv4(&value);
		break;
	case EXTENSION_WAITED:
		message->waited_ms = read_u16(&value);
		break;
	case EXTENSION_PROOF:
		message->proof = proof_from_bytes(value.next, value.left);
		return message->proof.present ? AODV_OK : AODV_BAD_EXTENSION;
	default:
		return type < EXTENSION_MANDATORY ? AODV_OK : AODV_UNKNOWN_EXTENSION;
	}
	return value.failed || value.left ? AODV_BAD_EXTENSION : AODV_OK;
}

enum aodv_error aodv_read(const uint8_t *data, size_t length, struct aodv_message *message)
{
	struct reader in = reader_of(data, length);
	enum aodv_error error = AODV_OK;

	*message = (struct aodv_message){.type = read_u8(&in)};
	message->flags = read_u8(&in);
	/* A signed RREP-ACK is longer, and has an extension where a MACT has a reserved zero. */
	if (message->type == AODV_MACT &&
	    (length == 2 || (length > 2 && data[2] == SEAL_EXTENSION)))
		message->type = AODV_RREP_ACK;
	else if (!in.failed && !read_base(&in, message))
		return AODV_UNKNOWN_TYPE;
	if (in.failed)
		return AODV_TRUNCATED;
	message->extensions = in;
	while (in.left && error == AODV_OK) {
		uint8_t type = read_u8(&in);
		struct reader value = read_part(&in, read_u8(&in));

		error = in.failed ? AODV_BAD_EXTENSION : read_extension(type, value, message);
	}
	return error;
}

bool aodv_next_advert(struct reader *extensions, struct tree_advert *advert)
{
	while (extensions->left && !extensions->failed) {
		uint8_t type = read_u8(extensions);
		struct reader value = read_part(extensions, read_u8(extensions));
		struct reader behind = *extensions;

		if (type != EXTENSION_TREE_STATE)
			continue;
		if (!read_state(&value, advert))
			return false;
		if (read_u16(&behind) == (EXTENSION_TREE_COST << 8 | TREE_COST_SIZE))
			read_tree_cost(&behind, advert);
		return true;
	}
	return false;
}

static void write_base(struct writer *out, const struct aodv_message *message)
{
	switch (message->type) {
	case AODV_RREQ:
		write_u32(out, message->id);
		write_ipv4(out, &message->destination);
		write_u32(out, message->destination_sequence);
		write_ipv4(out, &message->originator);
		write_u32(out, message->originator_sequence);
		break;
	case AODV_RREP:
		write_ipv4(out, &message->destination);
		write_u32(out, message->destination_sequence);
		write_ipv4(out, &message->originator);
		write_u32(out, message->lifetime_ms);
		break;
	case AODV_MACT:
		write_ipv4(out, &message->destination);
		write_ipv4(out, &message->originator);
		write_u32(out, message->originator_sequence);
		break;
	case AODV_GRPH:
		write_ipv4(out, &message->originator);
		write_ipv4(out, &message->destination);
		write_u32(out, message->destination_sequence);
		break;
	default:
		write_bytes(out, message->unreachable.next, message->unreachable.left);
	}
}

void aodv_write(struct writer *out, const struct aodv_message *message)
{
	write_u8(out, message->type == AODV_RREP_ACK ? AODV_MACT : (uint8_t)message->type);
	write_u8(out, message->flags);
	if (message->type == AODV_RREP_ACK)
		return;
	write_u8(out, message->prefix_size);
	write_u8(out, message->type == AODV_RERR ? (uint8_t)(message->unreachable.left / PAIR_SIZE)
						 : message->hop_count);
	write_base(out, message);
	if (message->has_leader) {
		write_u16(out, EXTENSION_LEADER << 8 | 8);
		write_ipv4(out, &message->leader);
		write_ipv4(out, &message->previous_hop);
	}
	if (message->has_rebuild) {
		write_u16(out, EXTENSION_REBUILD << 8 | 2);
		write_u16(out, message->leader_hops);
	}
	if (message->has_information) {
		write_u16(out, EXTENSION_INFORMATION << 8 | 6);
		write_u16(out, message->leader_hops);
		write_ipv4(out, &message->leader);
	}
	if (message->cost.present) {
		write_u16(out, EXTENSION_COST << 8 | COST_SIZE);
		write_u16(out, message->cost.cost);
		write_u16(out, message->cost.rank);
		write_u16(out, message->cost.limit);
	}
	if (addr_is_set(&message->called)) {
		write_u16(out, EXTENSION_CALL << 8 | 4);
		write_ipv4(out, &message->called);
	}
	if (message->waited_ms) {
		write_u16(out, EXTENSION_WAITED << 8 | 2);
		write_u16(out, message->waited_ms);
	}
	if (message->proof.present) {
		write_u16(out, EXTENSION_PROOF << 8 | PROOF_SIZE);
		write_bytes(out, message->proof.bytes, PROOF_SIZE);
	}
}

struct claim aodv_claim(uint8_t bytes[AODV_MESSAGE_MAX], const struct aodv_message *message)
{
	struct writer out = writer_of(bytes, AODV_MESSAGE_MAX);
	struct aodv_message fixed = {.type = message->type, .destination = message->destination};

	if (message->type != AODV_RREP)
		fixed.originator = message->originator;
	if (message->type == AODV_RREQ) {
		fixed.flags = message->flags & (RREQ_JOIN | RREQ_REPAIR);
		fixed.id = message->id;
		fixed.originator_sequence = message->originator_sequence;
	}
	/* Relays raise the number that a request for one node asks for. */
	if (message->type != AODV_RREQ || addr_is_multicast(&message->destination))
		fixed.destination_sequence = message->destination_sequence;
	aodv_write(&out, &fixed);
	return (struct claim){"aodv", bytes, out.length};
}

static size_t state_size(const struct tree_advert *advert)
{
	return STATE_FIXED_SIZE + advert->child_count * family_addr_size(FAMILY_IPV4);
}

size_t aodv_advert_size(const struct tree_advert *advert)
{
	return 2 + state_size(advert) + (advert->label.has_cost ? 2 + TREE_COST_SIZE : 0);
}

void aodv_write_advert(struct writer *out, const struct tree_advert *advert)
{
	write_u8(out, EXTENSION_TREE_STATE);
	write_u8(out, (uint8_t)state_size(advert));
	write_ipv4(out, &advert->group);
	write_ipv4(out, &advert->label.leader);
	write_u32(out, advert->label.sequence);
	write_ipv4(out, &advert->upstream);
	write_u8(out, advert->label.hops);
	write_u8(out, advert->flags);
	for (size_t i = 0; i < advert->child_count; i++)
		write_ipv4(out, &advert->children[i]);
	if (!advert->label.has_cost)
		return;
	write_u16(out, EXTENSION_TREE_COST << 8 | TREE_COST_SIZE);
	write_u16(out, advert->label.cost);
	write_u16(out, advert->label.worst);
	write_u16(out, advert->label.rank);
	write_u16(out, advert->label.branch);
	write_u8(out, advert->miss);
}

const char *aodv_type_name(enum aodv_type type)
{
	static const char *const names[] = {"?", "RREQ", "RREP", "RERR", "MACT", "GRPH"};

	return type == AODV_RREP_ACK ? "RREP-ACK" : names[type <= AODV_GRPH ? type : 0];
}

const char *aodv_error_name(enum aodv_error error)
{
	static const char *const names[AODV_ERROR_COUNT] = {
		"ok", "truncated", "unknown_type", "bad_extension", "unknown_extension",
	};

	return names[error];
}
