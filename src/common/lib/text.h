/* Text that came from a file, a command line or the network, on its way to a person. */
#ifndef COMMON_LIB_TEXT_H
#define COMMON_LIB_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#include "common/lib/util.h"

/* The length of the printable UTF-8 character at the start of `text`, or 0 if there is none. */
size_t text_printable(const char *text);
/* Turns control characters and broken UTF-8 into '?', so that text cannot steer a terminal. */
void text_clean(char *text);

/* Writes the formatted text into an array, inside a function with variable arguments. */
#define TEXT_FORMAT(text, format)                                                                  \
	do {                                                                                       \
		va_list arguments;                                                                 \
		va_start(arguments, format);                                                       \
		vsnprintf(text, sizeof(text), format, arguments);                                  \
		va_end(arguments);                                                                 \
	} while (0)

/* The cause of a failure, in words for the administrator. */
struct error {
	char text[768];
};

/* Sets the error's text and returns false, for `return error_set(...)`. */
bool error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2);

/* Finds the right word for a mistyped one. Set `typed`, then offer every candidate. */
struct suggestion {
	const char *typed;
	const char *best;
	size_t distance;
	char text[96];
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);
/* Returns `; did you mean "WORD"?`, or "" if no candidate came close. */
const char *suggestion_text(struct suggestion *suggestion);

#endif
