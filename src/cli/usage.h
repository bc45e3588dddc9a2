/* The tables of commands and flags, which drive parsing, --help, the manual page and shell completion. */
#pragma once

#include <plymap/write.h>

typedef enum pm_cli_command_id {
    PM_CLI_INFO,
    PM_CLI_HEAD,
    PM_CLI_GET,
    PM_CLI_CHECK,
    PM_CLI_STATS,
    PM_CLI_QUERY,
    PM_CLI_CONVERT,
    PM_CLI_MERGE,
    PM_CLI_RENDER,
    PM_CLI_INDEX,
    PM_CLI_CACHE,
    PM_CLI_SERVE,
    PM_CLI_VIEW,
    PM_CLI_COMMANDS /* also: none yet */
} pm_cli_command_id;

typedef enum pm_cli_group {
    PM_CLI_OWN,
    PM_CLI_OUTPUT,
    PM_CLI_PNG,
    PM_CLI_WRITING,
    PM_CLI_READING,
    PM_CLI_LIMITS,
    PM_CLI_GROUPS
} pm_cli_group;

enum { PM_CLI_MAX_OPERANDS = 3, PM_CLI_MAX_EXAMPLES = 6, PM_CLI_MAX_FLAGS = 128 };

typedef struct pm_cli_number {
    bool given;
    uint64_t value;
} pm_cli_number;

typedef struct pm_cli_reals {
    bool given;
    double values[6];
} pm_cli_reals;

typedef struct pm_cli_list {
    const char **items;
    size_t count;
} pm_cli_list;

/* A parsed command line. Its strings point into argv. */
typedef struct pm_cli_arguments {
    pm_cli_command_id command;
    const char **operands;              /* at least PM_CLI_MAX_OPERANDS, which are NULL where left out */
    size_t file_count;                  /* of the first operands, for each of which the command runs */
    const char *flag_of[PM_CLI_GROUPS]; /* the name of a flag that was given, for each group */
    plymap_options read;
    plymap_write_options write;
    bool help, version, no_progress, json, count, explain, row_numbers, stats, spatial, blend, no_browser;
    const char *properties, *rows_from, *format, *output, *where, *polygon, *cmap, *bits, *labels;
    const char *size, *up;
    pm_cli_number frame, limit, nearest, sample, rows, port, splits, threads;
    pm_cli_reals box, near, radius, range;
    double thin;
    pm_cli_list drop, origins, headers;
} pm_cli_arguments;

typedef struct pm_cli_command {
    const char *name;
    const char *operands; /* optional ones are in brackets, and "FILE..." may repeat */
    const char *summary;
    const char *details;
    struct {
        const char *arguments;
        const char *effect;
    } examples[PM_CLI_MAX_EXAMPLES];
} pm_cli_command;

/* What a flag takes, and the type of the field that it sets. */
typedef enum pm_cli_value {
    PM_CLI_SWITCH,    /* bool */
    PM_CLI_TEXT,      /* const char * */
    PM_CLI_PATH,      /* const char * */
    PM_CLI_CHOICE,    /* const char *: one of `choices` */
    PM_CLI_LIST,      /* pm_cli_list: the flag may repeat */
    PM_CLI_NUMBER,    /* pm_cli_number, up to `most` if that is set */
    PM_CLI_SIZE,      /* uint64_t above 0, with K, M, G or T */
    PM_CLI_POSITIVE,  /* double: finite, and above 0 */
    PM_CLI_REALS,     /* pm_cli_reals: `most` of them */
    PM_CLI_NAMES,     /* const char *[3] */
    PM_CLI_CHARACTER, /* char */
    PM_CLI_LINE       /* int64_t: a line number, or -1 for "none" */
} pm_cli_value;

/* The formats among which a flag chooses. */
typedef enum pm_cli_formats { PM_CLI_NO_FORMATS, PM_CLI_READABLE, PM_CLI_WRITABLE, PM_CLI_LISTINGS } pm_cli_formats;

typedef struct pm_cli_flag {
    const char *name;
    const char *placeholder; /* NULL for a switch */
    const char *help;
    pm_cli_group group;
    unsigned commands; /* a bit for each pm_cli_command_id that takes it */
    pm_cli_value value;
    char letter;
    size_t offset;          /* in pm_cli_arguments */
    const char *choices;    /* with spaces between them */
    pm_cli_formats formats; /* in place of `choices` */
    uint64_t most;
} pm_cli_flag;

/* A heading and its text. */
typedef struct pm_cli_note {
    const char *term;
    const char *text;
} pm_cli_note;

extern const char pm_cli_purpose[];
extern const char pm_cli_overview[];
extern const pm_cli_command pm_cli_commands[PM_CLI_COMMANDS];
extern const char *const pm_cli_group_titles[PM_CLI_GROUPS];

/* Each of these ends with a zeroed item. */
extern const pm_cli_flag pm_cli_flags[];
extern const pm_cli_note pm_cli_variables[];
extern const pm_cli_note pm_cli_exit_codes[];

/* Returns the words that a flag takes, which live until the next call, or NULL if it takes any text. */
const char *pm_cli_choices(const pm_cli_flag *flag);

static inline bool pm_cli_takes(pm_cli_command_id command, const pm_cli_flag *flag) {
    return flag->commands >> command & 1;
}
