/* Reads a text file as editors on any system save it. */
#ifndef CONF_TEXTFILE_H
#define CONF_TEXTFILE_H

#include <sys/stat.h>

#include "common/lib/text.h"

/*
 * Returns the text for free(): UTF-16 and UTF-32 turned into UTF-8, with no byte-order mark and no
 * NUL, and every line ended by one '\n'. Bytes of other encodings pass, for comments may hold them.
 * `status` describes the file that was read. On failure returns NULL, and the error names the path.
 */
char *textfile_read(const char *path, size_t max_size, struct stat *status, struct error *error);

/*
 * Holds the file open, so that textfile_read() still works after the daemon has given up the right
 * to open it. The hold is of no use once the file is replaced.
 */
void textfile_keep(const char *path);

#endif
