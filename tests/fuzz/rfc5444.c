/* The RFC 5444 reader and printer, and what reads single messages behind them. */
#include "common/probe/probe_message.h"
#include "common/probe/survey_codec.h"
#include "host.h"
#include "odmrp/message.h"
#include "rfc5444/printer.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static FILE *sink;
	struct rfc5444_packet packet;
	struct rfc5444_message message;
	struct rfc5444_text text;

	sink = sink ? sink : fopen("/dev/null", "w");
	text = rfc5444_text(sink);
	rfc5444_print(&text.output, data, size);
	for (enum family family = 0; family < FAMILY_COUNT; family++) {
		json_object *report = json_object_new_object();

		survey_unpack(reader_of(data, size), family, report);
		json_object_put(report);
	}
	if (rfc5444_read_packet(&packet, data, size) != RFC5444_OK)
		return 0;
	while (rfc5444_next_message(&packet, &message)) {
		if (message.error == RFC5444_OK) {
			odmrp_read(&message, &(struct odmrp_message){0});
			probe_read(&message, &(struct probe_message){0});
		}
	}
	return 0;
}
