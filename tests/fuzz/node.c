/* Sequences of packets and pauses, for a whole node. The first byte says whether it has a key. */
#include "common/lib/wire.h"
#include "host.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct reader in = reader_of(data, size);

	fuzz_start(read_u8(&in) & 1);
	for (int records = 0; in.left && !in.failed && records < 100; records++) {
		uint8_t how = read_u8(&in);
		struct reader packet = read_part(&in, read_u16(&in));

		if (packet.left && !in.failed)
			fuzz_feed(how, packet.next, packet.left);
	}
	fuzz_stop();
	return 0;
}
