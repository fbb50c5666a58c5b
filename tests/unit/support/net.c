/* The net itself: its configuration and its clock. */
#include <check.h>
#include <stdlib.h>
#include <string.h>

#include "common/lib/util.h"
#include "conf/strategies.h"
#include "support/net_private.h"

struct config *net_config(void)
{
	struct config *config = config_new(roamcast_strategies);

	config_add_iface(config, "wlan0");
	config_add_iface(config, "wlan1");
	config->duplicate_entries = 4096;
	config->limits.flows = 256;
	return config;
}

void net_set(struct config *config, const char *section, const char *key, uint32_t value)
{
	void *values;
	const struct setting *setting = config_find_setting(config, section, key, &values);

	ck_assert_msg(setting, "there is no setting %s.%s", section, key);
	if (setting->type == SETTING_BOOL)
		*((bool *)values + setting->offset) = value;
	else
		memcpy((char *)values + setting->offset, &value, sizeof(value));
}

struct rule *net_rule(struct config *config, const char *prefix, const char *protocol)
{
	struct prefix parsed;

	ck_assert(prefix_parse(prefix, &parsed));
	ck_assert(config_find_strategy(config, protocol) || !strcmp(protocol, "none"));
	return config_add_rule(config, &parsed, config_find_strategy(config, protocol));
}

struct net *net_new(size_t count, uint64_t seed)
{
	static const enum net_medium media[] = {NET_WIRE, NET_WIFI, NET_WIFI,	     NET_WIFI,
						NET_WIRE, NET_WIFI, NET_SILENT_WIFI, NET_WIFI};
	struct net *net = mem_zalloc(sizeof(*net));

	net->prng.state = seed;
	net->config = net_config();
	net->now = SEC(1);
	net->count = count;
	net->radios = 1;
	net->medium = media[seed % ARRAY_SIZE(media)];
	net->tries.state = ~seed;
	net->mtu = 1500;
	for (size_t i = 0; i < NET_NODES_MAX; i++)
		net_init_host(net, i);
	return net;
}

void net_free(struct net *net)
{
	for (size_t i = 0; i < net->count; i++)
		net_crash(net, i);
	net_drop_flights(net);
	config_free(net->config);
	free(net->copies);
	free(net->sent_at);
	free(net);
}

void net_run(struct net *net, usec_t duration)
{
	usec_t end = net->now + duration;

	while (timer_queue_next(&net->events) <= end) {
		net->now = timer_queue_next(&net->events);
		timer_queue_run(&net->events, net->now);
	}
	net->now = end;
}
