#include "common/lib/util.h"

#include <stdlib.h>
#include <string.h>

void *mem_zalloc(size_t size)
{
	void *memory = calloc(1, size ? size : 1);

	if (!memory)
		abort();
	return memory;
}

void *mem_copy(const void *data, size_t size)
{
	void *memory = mem_zalloc(size);

	if (size)
		memcpy(memory, data, size);
	return memory;
}
