/* Parses the command line by the tables of usage.h. Flags may stand anywhere after the command. */
#include "cli/arguments.h"

#include "print/print.h"

#include <stdlib.h>
#include <string.h>

typedef struct parser {
    pm_cli_arguments *arguments;
    char **next; /* in argv */
    bool seen[PM_CLI_MAX_FLAGS];
    size_t operand_count;
} parser;

/* True if `typed` is the start of `name`, or one slip away from it: a letter added, lost, changed or swapped. */
static bool is_near(const char *typed, size_t length, const char *name) {
    size_t name_length = strlen(name);
    size_t head = 0;
    size_t tail = 0;
    while (head < length && typed[head] == name[head])
        head++;
    while (head + tail < length && head + tail < name_length &&
           typed[length - 1 - tail] == name[name_length - 1 - tail])
        tail++;
    size_t rest = (length > name_length ? length : name_length) - head - tail;
    bool swapped = rest == 2 && length == name_length && typed[head] == name[head + 1] && typed[head + 1] == name[head];
    return length > 1 && (head == length || rest <= 1 || swapped);
}

static plymap_status find_command(const char *name, pm_cli_command_id *command, plymap_error *error) {
    const char *near = NULL;
    for (pm_cli_command_id id = 0; id < PM_CLI_COMMANDS; id++) {
        if (strcmp(name, pm_cli_commands[id].name) == 0) {
            *command = id;
            return PLYMAP_OK;
        }
        if (is_near(name, strlen(name), pm_cli_commands[id].name))
            near = pm_cli_commands[id].name;
    }
    pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "unknown command \"%s\"", name);
    if (near)
        pm_error_append(error, "; did you mean %s?", near);
    else if (strpbrk(name, "./"))
        pm_error_append(error, "; did you mean plymap info %s?", name);
    return PLYMAP_ERROR_ARGUMENT;
}

/* `word` is "--name" or "-n", in its first `length` bytes. */
static plymap_status find_flag(pm_cli_command_id command, const char *word, size_t length, const pm_cli_flag **found,
                               plymap_error *error) {
    const char *near = NULL;
    bool elsewhere = false;
    for (const pm_cli_flag *flag = pm_cli_flags; flag->name; flag++) {
        bool same = word[1] == '-' ? strlen(flag->name) == length - 2 && strncmp(flag->name, word + 2, length - 2) == 0
                                   : word[1] == flag->letter;
        if (!pm_cli_takes(command, flag)) {
            elsewhere |= same;
        } else if (same) {
            *found = flag;
            return PLYMAP_OK;
        } else if (!near && is_near(word + 2, length - 2, flag->name)) {
            near = flag->name;
        }
    }
    if (elsewhere && command == PM_CLI_COMMANDS)
        return pm_fail_argument(error, "%.*s goes after the command", (int)length, word);
    if (elsewhere)
        pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "%s takes no option %.*s", pm_cli_commands[command].name,
                     (int)length, word);
    else
        pm_error_set(error, PLYMAP_ERROR_ARGUMENT, "unknown option %.*s", (int)length, word);
    if (near)
        pm_error_append(error, "; did you mean --%s?", near);
    return PLYMAP_ERROR_ARGUMENT;
}

/* The value follows "=", or a short flag's letter, or is the next word. */
static plymap_status take_flag(parser *p, char *word, plymap_error *error) {
    const pm_cli_flag *flag;
    size_t length = word[1] == '-' ? strcspn(word, "=") : 2;
    PM_TRY(find_flag(p->arguments->command, word, length, &flag, error));
    char *text = word[length] ? word + length + (word[length] == '=') : NULL;
    void *field = (char *)p->arguments + flag->offset;
    p->arguments->flag_of[flag->group] = flag->name;
    if (flag->value == PM_CLI_SWITCH) {
        *(bool *)field = true;
        return text ? pm_fail_argument(error, "--%s takes no value", flag->name) : PLYMAP_OK;
    }
    if (p->seen[flag - pm_cli_flags] && flag->value != PM_CLI_LIST)
        return pm_fail_argument(error, "--%s is given twice", flag->name);
    p->seen[flag - pm_cli_flags] = true;
    if (!text && !*p->next)
        return pm_fail_argument(error, "%s needs a value: %s", word, flag->placeholder);
    return pm_cli_parse_value(flag, text ? text : *p->next++, field, error);
}

static size_t count_characters(const char *text, char wanted) {
    size_t count = 0;
    for (; *text; text++)
        count += *text == wanted;
    return count;
}

static plymap_status take_operand(parser *p, const char *word, plymap_error *error) {
    pm_cli_arguments *arguments = p->arguments;
    if (arguments->command == PM_CLI_COMMANDS && strcmp(word, "help") == 0) {
        arguments->help = true;
        return PLYMAP_OK;
    }
    if (arguments->command == PM_CLI_COMMANDS)
        return find_command(word, &arguments->command, error);
    const pm_cli_command *command = &pm_cli_commands[arguments->command];
    bool repeats = strstr(command->operands, "...");
    if (!repeats && p->operand_count > count_characters(command->operands, ' '))
        return pm_fail_argument(error, "unexpected \"%s\": %s takes %s", word, command->name, command->operands);
    arguments->operands[p->operand_count++] = word;
    arguments->file_count = repeats ? p->operand_count : 1;
    return PLYMAP_OK;
}

static plymap_status check_complete(const parser *p, plymap_error *error) {
    if (p->arguments->command == PM_CLI_COMMANDS)
        return pm_fail_argument(error, "no command");
    const pm_cli_command *command = &pm_cli_commands[p->arguments->command];
    size_t needed = count_characters(command->operands, ' ') + 1 - count_characters(command->operands, '[');
    if (p->operand_count < needed)
        return pm_fail_argument(error, "%s needs %s", command->name, command->operands);
    return PLYMAP_OK;
}

/* The library takes them as the lines of one string. */
static plymap_status join_headers(pm_cli_arguments *arguments, plymap_error *error) {
    pm_buffer lines = {0};
    for (size_t i = 0; i < arguments->headers.count; i++)
        pm_printf(&lines, "%s%c", arguments->headers.items[i], i + 1 < arguments->headers.count ? '\n' : 0);
    arguments->read.headers = (const char *)lines.data;
    return pm_printed(&lines, error);
}

static void complete_options(pm_cli_arguments *arguments) {
    arguments->read.struct_size = sizeof arguments->read;
    arguments->read.guard = true;
    arguments->read.limit_splits = arguments->splits.given;
    arguments->read.splits = arguments->splits.value;
    arguments->read.verify_cache |= arguments->command == PM_CLI_CHECK;
    arguments->read.threads = arguments->write.threads = (unsigned)arguments->threads.value;
    arguments->write.struct_size = sizeof arguments->write;
    arguments->write.drop = arguments->drop.items;
    arguments->write.drop_count = arguments->drop.count;
}

plymap_status pm_cli_parse(int argc, char **argv, pm_cli_arguments *arguments, plymap_error *error) {
    parser p = {.arguments = arguments, .next = argv + (argc > 0)};
    *arguments = (pm_cli_arguments){.command = PM_CLI_COMMANDS, .file_count = 1};
    arguments->operands = calloc((size_t)argc + PM_CLI_MAX_OPERANDS, sizeof *arguments->operands);
    if (!arguments->operands)
        return pm_fail_memory(error);
    for (bool flags = true; *p.next;) {
        char *word = *p.next++;
        if (flags && strcmp(word, "--") == 0)
            flags = false;
        else if (flags && word[0] == '-' && !strchr("0123456789", word[1])) /* neither "-" nor a negative index */
            PM_TRY(take_flag(&p, word, error));
        else
            PM_TRY(take_operand(&p, word, error));
    }
    complete_options(arguments);
    PM_TRY(join_headers(arguments, error));
    return arguments->help || arguments->version ? PLYMAP_OK : check_complete(&p, error);
}

void pm_cli_arguments_free(pm_cli_arguments *arguments) {
    free(arguments->operands);
    free(arguments->drop.items);
    free(arguments->headers.items);
    free((char *)arguments->read.headers);
    free(arguments->origins.items);
}
