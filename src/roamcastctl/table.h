/* JSON as aligned text. The keys are the columns, so text and JSON cannot differ. */
#ifndef ROAMCASTCTL_TABLE_H
#define ROAMCASTCTL_TABLE_H

#include <json-c/json.h>

/* Prints an array of objects, with a line for each. On a terminal a row may take more lines. */
void table_print_rows(json_object *rows);
/* Prints an object, with a line for each key. */
void table_print_keys(json_object *object);

#endif
