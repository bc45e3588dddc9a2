/* Prints the tables of usage.h as --help. */
#include "cli/arguments.h"

#include <string.h>

enum { WIDTH = 80, TEXT_COLUMN = 28 };

/* Prints words from `column` on, and goes on at `indent` where a line is full. Returns the column reached. */
static int print_words(FILE *out, const char *text, int column, int indent) {
    for (int length; *text; text += length + (text[length] == ' ')) {
        length = (int)strcspn(text, " ");
        if (column > indent && column + 1 + length > WIDTH)
            column = fprintf(out, "\n%*s", indent, "") - 1;
        column += fprintf(out, "%s%.*s", column > indent ? " " : "", length, text);
    }
    return column;
}

static void print_paragraph(FILE *out, const char *text) {
    fputc('\n', out);
    print_words(out, text, 0, 0);
    fputc('\n', out);
}

/* Ends a line whose first `column` bytes name something with the text about it. */
static void print_explanation(FILE *out, int column, const char *text, const char *choices) {
    if (column + 2 > TEXT_COLUMN)
        column = fprintf(out, "\n") - 1;
    fprintf(out, "%*s", TEXT_COLUMN - column, "");
    print_words(out, text, TEXT_COLUMN, TEXT_COLUMN);
    if (choices)
        print_words(out, choices, fprintf(out, "\n%*sOne of:", TEXT_COLUMN, "") - 1, TEXT_COLUMN);
    fputc('\n', out);
}

static void print_flags(FILE *out, pm_cli_command_id command) {
    pm_cli_group group = PM_CLI_GROUPS;
    for (const pm_cli_flag *flag = pm_cli_flags; flag->name; flag++) {
        if (!pm_cli_takes(command, flag))
            continue;
        if (flag->group != group)
            fprintf(out, "\n%s:\n", pm_cli_group_titles[flag->group]);
        group = flag->group;
        int column =
            flag->letter ? fprintf(out, "  -%c, --%s", flag->letter, flag->name) : fprintf(out, "  --%s", flag->name);
        if (flag->placeholder)
            column += fprintf(out, " %s", flag->placeholder);
        print_explanation(out, column, flag->help, pm_cli_choices(flag));
    }
}

static void print_examples(FILE *out, const pm_cli_command *command, size_t most) {
    for (size_t i = 0; i < most && command->examples[i].arguments; i++)
        fprintf(out, "  # %s\n  plymap %s %s\n", command->examples[i].effect, command->name,
                command->examples[i].arguments);
}

static void print_overview(FILE *out) {
    fprintf(out, "plymap: %s\n\nUsage: plymap COMMAND [ARGUMENTS] [OPTIONS]\n\nCommands:\n", pm_cli_purpose);
    for (const pm_cli_command *command = pm_cli_commands; command < pm_cli_commands + PM_CLI_COMMANDS; command++)
        print_explanation(out, fprintf(out, "  %s %s", command->name, command->operands), command->summary, NULL);
    print_paragraph(out, pm_cli_overview);
    print_explanation(out, fprintf(out, "\nFormats that are read:") - 1,
                      pm_cli_choices(&(pm_cli_flag){.formats = PM_CLI_READABLE}), NULL);
    print_explanation(out, fprintf(out, "Formats that are written:"),
                      pm_cli_choices(&(pm_cli_flag){.formats = PM_CLI_WRITABLE}), NULL);
    fputs("\nExamples:\n", out);
    for (pm_cli_command_id id = 0; id <= PM_CLI_CONVERT; id++)
        print_examples(out, &pm_cli_commands[id], 1);
    print_flags(out, PM_CLI_COMMANDS);
    print_paragraph(out, "Run plymap COMMAND --help for a command's options and more examples.");
}

void pm_cli_print_help(FILE *out, pm_cli_command_id id) {
    if (id == PM_CLI_COMMANDS) {
        print_overview(out);
        return;
    }
    const pm_cli_command *command = &pm_cli_commands[id];
    fprintf(out, "Usage: plymap %s %s [OPTIONS]\n\n%s.", command->name, command->operands, command->summary);
    print_paragraph(out, command->details);
    fputs("\nExamples:\n", out);
    print_examples(out, command, PM_CLI_MAX_EXAMPLES);
    print_flags(out, id);
}
