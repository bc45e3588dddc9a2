/* Parses the command line by the tables of usage.h, and prints them as help. */
#pragma once

#include "base/arithmetic.h"
#include "base/error.h"
#include "cli/usage.h"

#include <stdio.h>

/* Cuts some of argv's strings in place. Call pm_cli_arguments_free after a failure too. */
plymap_status pm_cli_parse(int argc, char **argv, pm_cli_arguments *arguments, plymap_error *error);
void pm_cli_arguments_free(pm_cli_arguments *arguments);

/* Reads a flag's text into its field. */
plymap_status pm_cli_parse_value(const pm_cli_flag *flag, char *text, void *field, plymap_error *error);

/* PM_CLI_COMMANDS gives the overview. */
void pm_cli_print_help(FILE *out, pm_cli_command_id id);
