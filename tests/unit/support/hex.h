/* Packets spelled in hexadecimal, with spaces wherever they help the eye. */
#ifndef TESTS_RFC5444_HEX_H
#define TESTS_RFC5444_HEX_H

#include <stddef.h>
#include <stdint.h>

/* The caller frees the result. It has no spare byte, so that ASan sees a read past its end. */
uint8_t *hex_parse(const char *hex, size_t *length);
/* Fails the test unless the bytes are these. */
void hex_expect(const void *data, size_t length, const char *hex);

#endif
