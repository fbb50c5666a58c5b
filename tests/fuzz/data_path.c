/* One packet through the parser and the decision that are also compiled to BPF, from every side. */
#include "host.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const uint8_t ways[] = {0, 1, RECORD_LAN, RECORD_OUTGOING, RECORD_OUTGOING};

	fuzz_start(false);
	for (size_t i = 0; size && i < ARRAY_SIZE(ways); i++)
		fuzz_feed(ways[i], data, size);
	fuzz_stop();
	return 0;
}
