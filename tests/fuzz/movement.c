/* The input as the text of a movement file. */
#include <stdlib.h>
#include <string.h>

#include "host.h"
#include "sim/movement.h"
#include "sim/scenario.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = memcpy(mem_zalloc(size + 1), data, size);
	struct movement movement;
	struct error error;

	/* The simulator indexes its arrays by these numbers. */
	if (movement_parse(&movement, "input", text, &error))
		for (size_t i = 0; i < movement.count; i++)
			if (movement.moves[i].node >= MIN(movement.nodes, SIM_NODES_MAX))
				abort();
	movement_free(&movement);
	free(text);
	return 0;
}
