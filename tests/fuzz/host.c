#include "host.h"

#include <stdlib.h>

#include "common/lib/ip.h"
#include "common/node/membership.h"
#include "common/security/keyring.h"
#include "conf/strategies.h"
#include "flood/flood.h"
#include "maodv/aodv.h"
#include "support/prng.h"

const struct fuzz_rule fuzz_rules[] = {
	{"239.0.0.1", "maodv", 0},
	{"239.0.0.2", "odmrp", 0},
	{"239.0.0.3", "flood", RELAYS_ECDS},
	{"239.0.0.4", "dsr-flood", 0},
	{"239.0.0.5", "admr", 0},
	{"239.0.0.6", "srmp", 0},
	{"ff15::1", "odmrp", 0},
	{"ff15::2", "flood", RELAYS_MPR},
	{0},
};

static struct {
	struct config *config;
	struct node *node;
	struct prng prng;
	usec_t now, wake_at;
} self;

void fuzz_configure(struct config *config, bool signs)
{
	const struct strategy *maodv = config_find_strategy(config, "maodv");
	struct prefix prefix;
	struct error error;

	for (const struct fuzz_rule *rule = fuzz_rules; rule->group; rule++) {
		prefix_parse(rule->group, &prefix);
		config_add_rule(config, &prefix, config_find_strategy(config, rule->protocol))
			->options[FLOOD_OPTION_RELAYS] = rule->relays;
	}
	prefix_parse("255.255.255.255", &prefix);
	config_add_rule(config, &prefix, &flood_strategy)->ports =
		(struct port_list){.count = 1, .ports = {5000}};
	prefix_parse("10.77.0.0/24",
		     &((struct aodv_settings *)config_settings_of(config, maodv))->prefix);
	config->duplicate_entries = 256;
	config->limits.flows = config->limits.groups = config->limits.traces = 16;
	if (signs) {
		config->keyring = keyring_new();
		keyring_add_shared(config->keyring, (uint8_t[SHARED_KEY_SIZE]){1}, &error);
		config->security.accept_unsigned = true;
	}
}

static usec_t now(void *context)
{
	(void)context;
	return self.now;
}

static void wake_at(void *context, usec_t when)
{
	(void)context;
	self.wake_at = when;
}

static uint32_t random_number(void *context)
{
	(void)context;
	return prng_next(&self.prng);
}

/* Has ASan check that all of it is there. */
static bool deliver(void *context, uint8_t iface, const uint8_t *packet, size_t length)
{
	(void)context;
	(void)iface;
	ip_checksum(packet, length);
	return true;
}

static bool transmit(void *context, uint8_t iface, const struct mac *to, const uint8_t *packet,
		     size_t length)
{
	(void)to;
	return deliver(context, iface, packet, length);
}

void fuzz_start(bool signs)
{
	struct interest interest = {.kind = LISTENER_PROGRAM, .exclude = true};

	self.config = config_new(roamcast_strategies);
	self.prng.state = 1;
	self.now = SEC(1);
	self.wake_at = TIME_NEVER;
	config_add_iface(self.config, "wlan0");
	config_add_iface(self.config, "eth0")->role = ROLE_LAN;
	fuzz_configure(self.config, signs);
	self.node = node_new(&(struct host){.now = now,
					    .wake_at = wake_at,
					    .random = random_number,
					    .transmit = transmit,
					    .deliver = deliver},
			     self.config);
	for (uint8_t slot = 0; slot < 2; slot++)
		node_set_link(self.node, slot,
			      &(struct link_info){
				      .index = slot + 1U,
				      .mtu = 1500,
				      .has_mac = true,
				      .mac = {{2, 0, 0, 0, slot, 1}},
				      .addr_count = 3,
				      .addrs = {{addr_from_ipv4(0x0a4d0001U + (slot << 16)), 24},
						{{{0xfd, 0x77 + slot, [15] = 1}}, 64},
						{{{0xfe, 0x80, [15] = 1}}, 64}}});
	node_enter(self.node);
	for (const struct fuzz_rule *rule = fuzz_rules; rule->group; rule++) {
		addr_parse(rule->group, &interest.group);
		membership_set(self.node, &interest);
	}
	node_leave(self.node);
}

static void pass_time(usec_t time)
{
	usec_t end = self.now + time;

	while (self.wake_at <= end) {
		self.now = MAX(self.now, self.wake_at);
		self.wake_at = TIME_NEVER;
		node_run_timers(self.node);
	}
	self.now = end;
}

void fuzz_feed(uint8_t how, const uint8_t *packet, size_t length)
{
	struct frame frame = {.data = mem_copy(packet, length),
			      .length = length,
			      .iface = !!(how & RECORD_LAN),
			      .from = {{2, 0, 0, 0, 0, 2 + (how & RECORD_NEIGHBOR)}},
			      .outgoing = how & RECORD_OUTGOING,
			      .unicast = how & RECORD_UNICAST,
			      .checksum_known = true};
	struct writer header = {frame.data, length, length, false};
	struct ip_packet ip;

	pass_time(MSEC(1) << 2 * (how >> RECORD_PAUSE_SHIFT));
	if (length >= 20 && packet[0] >> 4 == 4 && (packet[0] & 0x0fU) * 4 <= length) {
		write_u16_at(&header, 10, 0);
		write_u16_at(&header, 10, ip_checksum(frame.data, (packet[0] & 0x0fU) * 4));
	}
	if (frame.outgoing || !node_receive(self.node, &frame)) {
		if (ip_parse(frame.data, length, &ip) && addr_is_unicast(&ip.destination))
			node_unrouted(self.node, &frame);
		else
			node_data(self.node, &frame);
	}
	free(frame.data);
}

void fuzz_stop(void)
{
	node_enter(self.node);
	for (const char *const *name =
		     (const char *const[]){"neighbors", "groups", "flows", "routes", NULL};
	     *name; name++)
		json_object_put(show_find(self.node, *name)->build(self.node));
	node_leave(self.node);
	node_free(self.node);
	config_free(self.config);
}
