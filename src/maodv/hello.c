/*
 * Hello messages (RFC 3561 section 6.9). Each also tells this node's part in every tree, so the two
 * ends of a link come to agree whatever was lost.
 */
#include "maodv/tree/tree.h"
#include "maodv/unicast/unicast.h"

struct aodv_message hello_message(const struct aodv *aodv, uint8_t iface)
{
	const struct addr *own = iface_address(node_iface(aodv->node, iface), FAMILY_IPV4);

	own = own ? own : aodv_address(aodv);
	return (struct aodv_message){
		.type = AODV_RREP,
		.destination = *own,
		.destination_sequence = aodv->sequence,
		.originator = *own,
		.lifetime_ms =
			SETTINGS(aodv)->allowed_hello_loss * SETTINGS(aodv)->hello_interval_ms,
	};
}

/* The RFC leaves a hello's originator open. Implementations put the sender there, or nothing. */
bool is_hello(const struct aodv_message *message, const struct message *packet)
{
	return message->type == AODV_RREP &&
	       addr_equal(&message->destination, &packet->from.addr) &&
	       (!packet->unicast || addr_equal(&message->originator, &message->destination));
}

bool hello_ask(struct link_tester *tester, const struct hop *hop, const void *reply, uint32_t asked)
{
	struct aodv *aodv = CONTAINER_OF(tester, struct aodv, tester);
	struct aodv_message hello = hello_message(aodv, hop->iface);
	bool is_last = asked && draft_excuses_silence(aodv, hop, reply);
	uint8_t bytes[AODV_MESSAGE_MAX];
	struct writer out = writer_of(bytes, sizeof(bytes));

	if (reply) {
		aodv_unicast(aodv, hop, reply, (uint8_t)SETTINGS(aodv)->net_diameter);
	} else if (!is_last) {
		hello.flags = RREP_ACKNOWLEDGE;
		aodv_write(&out, &hello);
		aodv_count(aodv, COUNT_QUESTION_SENT);
		control_send(aodv->node, &(struct envelope){.channel = &aodv->channel, .to = *hop},
			     bytes, out.length);
	}
	return !is_last;
}

static void send_hellos(struct aodv *aodv, uint8_t iface)
{
	struct envelope envelope = {.channel = &aodv->channel, .ifaces = IFACE_BIT(iface)};
	struct aodv_message hello = hello_message(aodv, iface);
	size_t room = MIN(control_max_length(aodv->node, FAMILY_IPV4), AODV_MESSAGE_MAX);
	const struct tree *tree = aodv->trees;

	do {
		uint8_t bytes[AODV_MESSAGE_MAX];
		struct writer out = writer_of(bytes, sizeof(bytes));
		size_t states = 0;

		aodv_write(&out, &hello);
		for (; tree; tree = tree->next) {
			struct tree_advert advert;

			if (!tree_has_links(tree))
				continue;
			tree_describe(tree, iface, &advert);
			if (states++ && out.length + aodv_advert_size(&advert) > room)
				break;
			aodv_write_advert(&out, &advert);
		}
		aodv_count(aodv, COUNT_HELLO_SENT);
		control_send(aodv->node, &envelope, bytes, out.length);
	} while (tree);
}

static void hello_due(struct timer *timer)
{
	struct aodv *aodv = CONTAINER_OF(timer, struct aodv, hello);
	bool needed = unicast_is_active(aodv);

	for (const struct tree *tree = aodv->trees; tree && !needed; tree = tree->next)
		needed = tree_has_links(tree);
	if (!needed)
		return;
	FOR_EACH_IFACE(slot, iface_speakers(aodv->node, FAMILY_IPV4))
		send_hellos(aodv, slot);
	hello_needed(aodv);
}

void hello_needed(struct aodv *aodv)
{
	usec_t interval = TIME(aodv, hello_interval_ms);

	link_keep_reporting(aodv->node, FAMILY_IPV4);
	if (!aodv->hello.running)
		timer_start_at(&aodv->hello, node_now(aodv->node) + interval -
						     node_jitter(aodv->node, interval / 8));
}

void hello_init(struct aodv *aodv)
{
	timer_init(&aodv->hello, node_timers(aodv->node), hello_due);
}
