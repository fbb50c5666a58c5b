#include <stdlib.h>

#include "odmrp/message.h"
#include "support/hex.h"
#include "support/net.h"
#include "support/suite.h"

START_TEST(query_and_reply_are_those_of_appendix_a)
{
	struct odmrp_message message = {net_addr("10.0.0.1"), net_addr("239.1.2.3"),
					.sequence = 0x1234};
	uint8_t bytes[ODMRP_MESSAGE_MAX];

	hex_expect(bytes, odmrp_write(bytes, ODMRP_QUERY_TYPE, &message),
		   "e0 93 0017 0a000001 1234 0000  01 00 ef010203 0003 80 80 00");
	message.neighbor = net_addr("10.0.0.2");
	hex_expect(bytes, odmrp_write(bytes, ODMRP_REPLY_TYPE, &message),
		   "e1 93 0022 0a000001 1234 0000  01 00 ef010203 0003 80 80 00"
		   "01 00 0a000002 0003 80 80 01");
}
END_TEST

static const char *const unsound[] = {
	"00 e0 93 000c 0a000001 1234 0000",				 /* no group */
	"00 e0 93 0017 0a000001 1234 0000 01 00 0a010203 0003 80 80 00", /* a unicast group */
	"00 e0 93 0017 ef000001 1234 0000 01 00 ef010203 0003 80 80 00", /* a multicast source */
	"00 e0 83 0015 0a000001 0000 01 00 ef010203 0003 80 80 00",	 /* no sequence number */
	"00 e0 93 001b 0a000001 1234 0000 02 00 ef010203 ef010204 0003 80 80 00", /* two groups */
};

START_TEST(well_formed_message_without_its_elements_is_invalid)
{
	size_t length;
	uint8_t *bytes = hex_parse(unsound[_i], &length);
	struct rfc5444_packet packet;
	struct rfc5444_message raw;

	ck_assert_int_eq(rfc5444_read_packet(&packet, bytes, length), RFC5444_OK);
	ck_assert(rfc5444_next_message(&packet, &raw) && raw.error == RFC5444_OK);
	ck_assert(!odmrp_read(&raw, &(struct odmrp_message){0}));
	free(bytes);
}
END_TEST

void suite_fill(TCase *tests)
{
	tcase_add_test(tests, query_and_reply_are_those_of_appendix_a);
	tcase_add_loop_test(tests, well_formed_message_without_its_elements_is_invalid, 0,
			    ARRAY_SIZE(unsound));
}
