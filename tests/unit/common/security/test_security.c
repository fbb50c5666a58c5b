#include <openssl/pem.h>
#include <stdlib.h>
#include <string.h>

#include "common/control/rfc5444_mux.h"
#include "common/lib/ip.h"
#include "common/node/group.h"
#include "common/security/keyring.h"
#include "support/net.h"
#include "support/suite.h"

#define GROUP "239.1.2.3"

static const char *const protocols[] = {"maodv", "odmrp", "flood", "admr", "srmp"};

struct recording {
	uint8_t packet[1500];
	size_t length;
};

/* Keeps node 0's last control message to all its neighbors. */
static bool record(struct net *net, const struct net_frame *frame)
{
	struct recording *recording = net->tap_context;

	if (frame->from == 0 && frame->to < 0 && frame->is_control) {
		memcpy(recording->packet, frame->packet, frame->length);
		recording->length = frame->length;
	}
	return true;
}

static void assert_streams(struct net *net, size_t sender, size_t misses)
{
	size_t datagram = net_stream(net, sender, GROUP, SEC(12), 2);

	ck_assert_uint_eq(net_misses(net, datagram, sender, GROUP), misses);
}

static struct net *recorded_chain(const char *protocol, struct recording *recording)
{
	struct net *net = net_new(3, 1);
	struct error error;

	net_rule(net->config, GROUP, protocol);
	net->config->keyring = keyring_new();
	ck_assert(keyring_add_shared(net->config->keyring, (uint8_t[SHARED_KEY_SIZE]){1}, &error));
	net->tap = record;
	net->tap_context = recording;
	net_chain(net);
	net_start_all(net);
	net_join(net, 2, GROUP);
	assert_streams(net, 0, 0);
	ck_assert(recording->length);
	net->tap = NULL;
	return net;
}

/* Hands node 1 the recording with one byte changed or its end cut, and sound checksums. */
static void inject_spoilt(struct net *net, const struct recording *recording, size_t at, bool cuts)
{
	uint8_t payload[1500], packet[1500];
	struct writer out = writer_of(packet, sizeof(packet));
	struct udp_datagram udp;
	struct ip_packet ip;
	bool is_udp;

	ck_assert(ip_parse(recording->packet, recording->length, &ip));
	is_udp = udp_parse(&ip, false, &udp);
	if (!is_udp)
		udp = (struct udp_datagram){.payload = ip.payload,
					    .payload_length = ip.payload_length};
	at %= udp.payload_length;
	memcpy(payload, udp.payload, udp.payload_length);
	payload[at] ^= 0x04;
	ip.payload = udp.payload = payload;
	ip.payload_length = udp.payload_length = cuts ? at : udp.payload_length;
	if (is_udp)
		udp_write(&out, &ip, &udp);
	else
		ip_write(&out, &ip);
	net_inject(net, 1, 0, false, packet, out.length);
}

static void assert_admitted_nothing(struct net *net)
{
	ck_assert_ptr_null(node_neighbors(net->nodes[1].node));
	/* One changed byte can turn a message into data, which is not signed and makes a flow. */
	for (const struct group *group = node_groups(net->nodes[1].node); group;
	     group = group->hh.next)
		ck_assert_ptr_null(group->state);
}

static void isolate_and_restart(struct net *net)
{
	net_link(net, 0, 1, false);
	net_link(net, 1, 2, false);
	net_run(net, SEC(1));
	net_crash(net, 1);
	net_start(net, 1);
}

START_TEST(altered_and_truncated_messages_change_nothing)
{
	struct recording recording = {0};
	struct net *net = recorded_chain(protocols[_i], &recording);

	isolate_and_restart(net);
	for (size_t at = 0; at < recording.length; at++)
		inject_spoilt(net, &recording, at, true);
	ck_assert_uint_gt(net_counter(net, 1, "drop_unsigned"), 0);
	for (size_t at = 0; at < recording.length; at++)
		inject_spoilt(net, &recording, at, false);
	ck_assert_uint_gt(net_counter(net, 1, "drop_bad_signature"), 0);
	ck_assert_uint_gt(net_counter(net, 1, "drop_unknown_key"), 0);
	/* A message that passed for authentic would have been challenged. */
	ck_assert_uint_eq(net_counter(net, 1, "challenges_sent"), 0);
	assert_admitted_nothing(net);
	net_free(net);
}
END_TEST

START_TEST(unsigned_repair_request_is_not_read)
{
	static const uint8_t request[] = {
		0, MESSAGE_NEIGHBOR, 3, 0, 13, 0, 7, NEIGHBOR_TLV_REQUEST, 0x10, 4, 1, 2, 3, 4};
	struct recording recording = {0};
	struct net *net = recorded_chain("maodv", &recording);

	net_inject_message(net, 1, 2, true, MANET_PORT, request, sizeof(request));
	ck_assert_uint_eq(net_counter(net, 1, "drop_unsigned"), 1);
	ck_assert_uint_eq(net_counter(net, 1, "drop_repair_not_held"), 0);

	net->config->security.accept_unsigned = true;
	net_inject_message(net, 1, 2, true, MANET_PORT, request, sizeof(request));
	ck_assert_uint_eq(net_counter(net, 1, "drop_repair_not_held"), 1);
	net_free(net);
}
END_TEST

START_TEST(replay_is_refused_also_after_either_side_restarts)
{
	struct recording recording = {0};
	struct net *net = recorded_chain(protocols[_i], &recording);

	net_inject(net, 1, 0, false, recording.packet, recording.length);
	ck_assert_uint_eq(net_counter(net, 1, "drop_replayed"), 1);

	net_crash(net, 0);
	net_start(net, 0);
	assert_streams(net, 0, 0);
	net_inject(net, 1, 0, false, recording.packet, recording.length);
	net_run(net, SEC(2));
	ck_assert_uint_eq(net_counter(net, 1, "drop_replayed") +
				  net_counter(net, 1, "drop_challenge_unanswered"),
			  2);

	isolate_and_restart(net);
	net_inject(net, 1, 0, false, recording.packet, recording.length);
	net_run(net, SEC(2));
	ck_assert_uint_eq(net_counter(net, 1, "drop_challenge_unanswered"), 1);
	assert_admitted_nothing(net);
	net_free(net);
}
END_TEST

static void take_key(struct keyring *ring, EVP_PKEY *key, const struct addr *trusted_for)
{
	BIO *text = BIO_new(BIO_s_mem());
	struct error error;
	char *pem;

	ck_assert(trusted_for ? PEM_write_bio_PUBKEY(text, key)
			      : PEM_write_bio_PrivateKey(text, key, NULL, NULL, 0, NULL, NULL));
	BIO_write(text, "", 1);
	BIO_get_mem_data(text, &pem);
	ck_assert(trusted_for
			  ? keyring_trust(ring, pem, &(struct prefix){*trusted_for, 32}, 1, &error)
			  : keyring_set_own(ring, pem, &error));
	BIO_free(text);
}

/* Node 1 believes node 0's key, and relays. To node 2 that key belongs to another address. */
START_TEST(trusted_node_cannot_speak_as_another_originator)
{
	bool lies = _i % 2;
	struct net *net = net_new(3, 1);
	struct config *configs[3];
	EVP_PKEY *keys[3];

	for (size_t i = 0; i < 3; i++)
		keys[i] = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
	for (size_t i = 0; i < 3; i++) {
		net->nodes[i].config = configs[i] = net_config();
		net_rule(configs[i], GROUP,
			 (const char *[]){"maodv", "odmrp", "admr", "srmp"}[_i / 2]);
		configs[i]->keyring = keyring_new();
		take_key(configs[i]->keyring, keys[i], NULL);
		for (size_t j = 0; j < 3; j++) {
			struct addr owner =
				net_address_of(lies && i == 2 && !j ? 9 : j, FAMILY_IPV4);

			take_key(configs[i]->keyring, keys[j], &owner);
		}
	}
	net_chain(net);
	net_start_all(net);
	net_join(net, 2, GROUP);
	net_run(net, SEC(4));
	assert_streams(net, 0, lies);
	ck_assert_int_eq(net_counter(net, 2, "drop_bad_originator_signature") > 0, lies);
	net_free(net);
	for (size_t i = 0; i < 3; i++) {
		config_free(configs[i]);
		EVP_PKEY_free(keys[i]);
	}
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, unsigned_repair_request_is_not_read);
	tcase_add_loop_test(tests, altered_and_truncated_messages_change_nothing, 0,
			    ARRAY_SIZE(protocols));
	tcase_add_loop_test(tests, replay_is_refused_also_after_either_side_restarts, 0,
			    ARRAY_SIZE(protocols));
	tcase_add_loop_test(tests, trusted_node_cannot_speak_as_another_originator, 0, 8);
}
