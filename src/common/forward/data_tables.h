/* Sizes and allocates the tables that the engine shares with the data path. */
#ifndef COMMON_FORWARD_DATA_TABLES_H
#define COMMON_FORWARD_DATA_TABLES_H

#include "common/forward/tables.h"

struct config;

uint32_t data_duplicate_buckets(const struct config *config);
/* The sizes of the packet cache's two rings. */
uint32_t data_cache_records(const struct config *config);
uint32_t data_cache_bytes(const struct config *config);
/* Tables in ordinary memory, for a host whose data path is not in the kernel. */
struct forward_tables *data_tables_new(const struct config *config);
void data_tables_free(struct forward_tables *tables);

#endif
