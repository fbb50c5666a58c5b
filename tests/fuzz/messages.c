/* Every other binary parser: the strategies' messages, seals, IGMP and MLD, and link headers. */
#include <pcap/dlt.h>

#include "common/gateway/igmp.h"
#include "common/security/seal.h"
#include "conf/strategies.h"
#include "flood/dsr_header.h"
#include "host.h"
#include "rfc5444/printer.h"
#include "roamcastctl/link_layer.h"

static void read_membership(enum family family, const uint8_t *data, size_t size)
{
	struct igmp_message message;
	struct igmp_record record;

	if (!igmp_read(family, data, size, &message) || message.kind != IGMP_REPORT)
		return;
	while (igmp_next_record(&message, &record))
		while (record.sources.left && !record.sources.failed)
			read_addr(&record.sources, family);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static FILE *sink;
	static struct seal seal;
	struct rfc5444_text text;

	sink = sink ? sink : fopen("/dev/null", "w");
	text = rfc5444_text(sink);
	for (const struct strategy *const *each = roamcast_strategies; *each; each++)
		if ((*each)->decoder)
			(*each)->decoder->print(&text.output, data, size);
	dsr_read(data, size, &(struct dsr_header){0});
	seal_read(SEAL_RFC7182, reader_of(data, size), &seal);
	seal_read(SEAL_TRAILER, reader_of(data, size), &seal);
	read_membership(FAMILY_IPV4, data, size);
	read_membership(FAMILY_IPV6, data, size);
	for (int type = 0; type <= DLT_LINUX_SLL2; type++) {
		struct reader frame = reader_of(data, size);

		if (link_layer_is_known(type))
			link_layer_skip(type, &frame);
	}
	return 0;
}
