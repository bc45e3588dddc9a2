/* A program of the build that prints the tables of usage.h as the manual page or as bash completion. */
#include "cli/usage.h"

#include <stdio.h>
#include <string.h>

/* Prints a line of roff: `request` as it is, then text. The zero-width \& keeps the text from starting a request. */
static void roff(const char *request, const char *text) {
    printf("%s\\&", request);
    for (; *text; text++) {
        if (*text == '-')
            fputs("\\-", stdout);
        else if (*text == '\'')
            fputs("\\(aq", stdout);
        else if (*text == '~')
            fputs("\\(ti", stdout);
        else
            putchar(*text);
    }
    putchar('\n');
}

static void manual_flag(const pm_cli_flag *flag) {
    fputs(".TP\n", stdout);
    if (flag->letter)
        printf("\\fB\\-%c\\fR, ", flag->letter);
    char term[80];
    snprintf(term, sizeof term, "--%s \\fI%s\\fR", flag->name, flag->placeholder ? flag->placeholder : "");
    roff("\\fB", term);
    roff("", flag->help);
    if (pm_cli_choices(flag))
        printf("(one of: %s)\n", pm_cli_choices(flag));
}

static void manual_command(pm_cli_command_id id) {
    const pm_cli_command *command = &pm_cli_commands[id];
    printf(".SS plymap %s %s\n%s.\n", command->name, command->operands, command->summary);
    roff("", command->details);
    for (const pm_cli_flag *flag = pm_cli_flags; flag->name; flag++)
        if (flag->group == PM_CLI_OWN && pm_cli_takes(id, flag) && !pm_cli_takes(PM_CLI_CHECK, flag))
            manual_flag(flag);
    fputs(".PP\n.RS 4\n.EX\n", stdout);
    for (size_t i = 0; i < PM_CLI_MAX_EXAMPLES && command->examples[i].arguments; i++) {
        roff("# ", command->examples[i].effect);
        printf("plymap %s ", command->name);
        roff("", command->examples[i].arguments);
    }
    fputs(".EE\n.RE\n", stdout);
}

/* The flags that check takes are those of nearly every command, and are listed once. */
static void manual_group(pm_cli_group group) {
    unsigned commands = 0;
    for (const pm_cli_flag *flag = pm_cli_flags; flag->name; flag++)
        commands |= flag->group == group ? flag->commands : 0;
    printf(".SS %s\n", group == PM_CLI_OWN ? "General options" : pm_cli_group_titles[group]);
    if (!(commands >> PM_CLI_CHECK & 1)) {
        const char *before = "For";
        for (pm_cli_command_id id = 0; id < PM_CLI_COMMANDS; id++) {
            if (commands >> id & 1) {
                printf("%s \\fB%s\\fR", before, pm_cli_commands[id].name);
                before = ",";
            }
        }
        puts(".");
    }
    for (const pm_cli_flag *flag = pm_cli_flags; flag->name; flag++)
        if (flag->group == group &&
            (group != PM_CLI_OWN || pm_cli_takes(PM_CLI_CHECK, flag) || pm_cli_takes(PM_CLI_COMMANDS, flag)))
            manual_flag(flag);
}

static void manual_notes(const char *title, const pm_cli_note *notes) {
    printf(".SH %s\n", title);
    for (; notes->term; notes++) {
        roff(".TP\n.B ", notes->term);
        roff("", notes->text);
    }
}

static void print_manual(const char *version) {
    printf(".TH PLYMAP 1 \"\" \"plymap %s\"\n.nh\n.ad l\n.SH NAME\nplymap \\- %s\n", version, pm_cli_purpose);
    puts(".SH SYNOPSIS\n.B plymap\n.I COMMAND\n.RI [ ARGUMENTS \"] [\" OPTIONS ]");
    roff(".SH DESCRIPTION\n", pm_cli_overview);
    roff(".TP\nFormats that are read\n", pm_cli_choices(&(pm_cli_flag){.formats = PM_CLI_READABLE}));
    roff(".TP\nFormats that are written\n", pm_cli_choices(&(pm_cli_flag){.formats = PM_CLI_WRITABLE}));
    puts(".SH COMMANDS");
    for (pm_cli_command_id id = 0; id < PM_CLI_COMMANDS; id++)
        manual_command(id);
    puts(".SH OPTIONS");
    for (pm_cli_group group = 0; group < PM_CLI_GROUPS; group++)
        manual_group(group);
    manual_notes("ENVIRONMENT", pm_cli_variables);
    manual_notes("EXIT STATUS", pm_cli_exit_codes);
}

/* Completes the value of a flag, and returns. */
static void complete_values(void) {
    puts("    case $previous in");
    for (const pm_cli_flag *flag = pm_cli_flags; flag->name; flag++) {
        if (flag->value == PM_CLI_SWITCH)
            continue;
        printf("        --%s", flag->name);
        if (flag->letter)
            printf(" | -%c", flag->letter);
        if (pm_cli_choices(flag))
            printf(") words='%s' ;;\n", pm_cli_choices(flag));
        else
            puts(flag->value == PM_CLI_PATH ? ") return ;;" : ") compopt +o default 2>/dev/null; return ;;");
    }
    puts("    esac");
}

static void complete_flags(void) {
    puts("    [[ -z $words && $current == -* ]] && case ${COMP_WORDS[1]} in");
    for (pm_cli_command_id id = 0; id <= PM_CLI_COMMANDS; id++) {
        printf("        %s) words='", id < PM_CLI_COMMANDS ? pm_cli_commands[id].name : "*");
        for (const pm_cli_flag *flag = pm_cli_flags; flag->name; flag++)
            if (pm_cli_takes(id, flag))
                printf(" --%s", flag->name);
        puts("' ;;");
    }
    puts("    esac");
}

/* Completes the command, and the operand of one that takes a choice of words. */
static void complete_commands(void) {
    fputs("    [[ -z $words && $COMP_CWORD == 1 ]] && words='", stdout);
    for (pm_cli_command_id id = 0; id < PM_CLI_COMMANDS; id++)
        printf(" %s", pm_cli_commands[id].name);
    puts("'");
    for (const pm_cli_command *command = pm_cli_commands; command < pm_cli_commands + PM_CLI_COMMANDS; command++)
        if (strchr(command->operands, '|'))
            printf("    [[ -z $words && ${COMP_WORDS[1]} == %s ]] && words='%s'\n", command->name, command->operands);
}

static void print_completion(void) {
    puts("# bash completion for plymap. Where nothing is offered, bash completes file names.\n"
         "_plymap() {\n"
         "    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words=\n"
         "    [[ $current == = ]] && current=\n"
         "    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
         "    COMPREPLY=()");
    complete_values();
    complete_flags();
    complete_commands();
    puts("    mapfile -t COMPREPLY < <(compgen -W \"${words//|/ }\" -- \"$current\")\n"
         "}\n"
         "complete -o default -F _plymap plymap");
}

int main(int argc, char **argv) {
    if (argc == 3 && strcmp(argv[1], "manual") == 0)
        print_manual(argv[2]);
    else if (argc == 2 && strcmp(argv[1], "bash") == 0)
        print_completion();
    else
        return 2;
    return fflush(stdout) || ferror(stdout);
}
