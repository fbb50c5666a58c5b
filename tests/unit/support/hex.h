/* Packets spelled in hexadecimal, with spaces wherever they help the eye. */
#ifndef TESTS_RFC5444_HEX_H
#define TESTS_RFC5444_HEX_H

#include <stddef.h>
#include <stdint.h>

/*
 * Returns the bytes that `hex` spells, for free(). There is no spare byte, so that ASan sees a read
 * past the end.
 */
uint8_t *hex_parse(const char *hex, size_t *length);
/* Fails the test unless `data` holds the bytes that `hex` spells. */
void hex_expect(const void *data, size_t length, const char *hex);

#endif
