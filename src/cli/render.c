/* The render command. */
#include "cli/commands.h"

#include <plymap/render.h>
#include <stdlib.h>

/* Takes digits off the text. Returns 0 where there are none. */
static uint64_t take_length(const char **text) {
    char *end = (char *)*text;
    uint64_t length = **text >= '0' && **text <= '9' ? strtoull(*text, &end, 10) : 0;
    *text = end;
    return length;
}

static plymap_status parse_size(const char *given, plymap_render_options *options, plymap_error *error) {
    const char *rest = given;
    options->width = take_length(&rest);
    bool has_height = *rest == 'x' || *rest == ',';
    rest += has_height;
    options->height = has_height ? take_length(&rest) : 0;
    if (*rest || options->width == 0 || (has_height && options->height == 0))
        return pm_fail_argument(error, "--size takes a width, or a width and a height such as 800x600, not \"%s\"",
                                given);
    return PLYMAP_OK;
}

plymap_status pm_cli_run_render(const pm_cli_arguments *arguments, const plymap_file *file, pm_buffer *out,
                                plymap_error *error) {
    (void)out;
    const char *path = arguments->output;
    if (!path)
        return pm_fail_argument(error, "render needs -o OUT, such as -o picture.png");
    plymap_render_options options = {.struct_size = sizeof options, .element = arguments->operands[1]};
    double up[3] = {0};
    if (arguments->up) {
        bool is_negative = arguments->up[0] == '-';
        up[(arguments->up[is_negative] | ' ') - 'x'] = is_negative ? -1 : 1;
        options.up = up;
    }
    PM_TRY(arguments->size ? parse_size(arguments->size, &options, error) : PLYMAP_OK);
    bool has_extension = !pm_cli_is_standard(path) && strchr(basename(path), '.');
    plymap_writer *writer = NULL;
    plymap_status status = pm_cli_open_writer(arguments, file, path, has_extension ? NULL : "png", &writer, error);
    if (status == PLYMAP_ERROR_ARGUMENT && strstr(error->message, "--to takes")) /* which render lacks */
        pm_error_set(error, status, "%s: the extension names no format; end the name in .png", path);
    return pm_cli_close_writer(writer, status ? status : plymap_writer_render(writer, file, &options, error), error);
}
