/* Chooses what to draw of a file, and hands the picture to a writer. */
#include "base/sized.h"
#include "convert/writer.h"
#include "render/drawing.h"
#include "render/thumbnail.h"

#include <math.h>
#include <plymap/render.h>

enum { USUAL_WIDTH = 1024, LONGEST_SIDE = 4096 };

static bool has_position(const plymap_element *element) {
    return plymap_find_position(element, (size_t[3]){0}, NULL) == PLYMAP_OK;
}

static plymap_status choose_element(const plymap_file *file, const char *name, const plymap_element **chosen,
                                    plymap_error *error) {
    const plymap_element *element;
    *chosen = NULL;
    PM_TRY(name ? plymap_find_element(file, name, chosen, error) : PLYMAP_OK);
    for (size_t i = 0; !*chosen && (element = plymap_element_at(file, i)); i++)
        *chosen = has_position(element) ? element : NULL;
    for (size_t i = 0; !*chosen && !file->options.position[0] && (element = plymap_element_at(file, i)); i++)
        *chosen = element->rank > 1 ? element : NULL;
    element = *chosen ? *chosen : plymap_element_at(file, 0);
    if (*chosen && (has_position(element) || element->rank > 1))
        return PLYMAP_OK;
    plymap_error reason = {.message = "it has no elements"};
    if (element && plymap_find_position(element, (size_t[3]){0}, &reason) == PLYMAP_OK)
        return PLYMAP_OK;
    pm_error_set(error, PLYMAP_ERROR_UNSUPPORTED, "%s", reason.message);
    pm_error_append(error, "; there is nothing to draw without positions or two dimensions");
    return PLYMAP_ERROR_UNSUPPORTED;
}

static plymap_status check_options(const plymap_render_options *options, pm_picture *picture, plymap_error *error) {
    const double *up = options->up;
    if (options->width > LONGEST_SIDE || options->height > LONGEST_SIDE)
        return pm_fail_argument(error, "a picture has at most %d pixels along each side", LONGEST_SIDE);
    if (up && !isnormal(hypot(hypot(up[0], up[1]), up[2])))
        return pm_fail_argument(error, "the direction that is up must be finite, and not zero");
    picture->width = options->width    ? options->width
                     : options->height ? pm_min(options->height * 4 / 3, LONGEST_SIDE)
                                       : USUAL_WIDTH;
    picture->height = options->height ? options->height : pm_divide_up(picture->width * 3, 4);
    return PLYMAP_OK;
}

static plymap_status draw_file(const plymap_file *file, const plymap_render_options *options, pm_picture *picture,
                               plymap_error *error) {
    const plymap_element *element;
    PM_TRY(choose_element(file, options->element, &element, error));
    return has_position(element) ? pm_draw_scene(element, options->up, picture, error)
                                 : pm_draw_thumbnail(element, picture, error);
}

static plymap_status draw(plymap_writer *writer, const plymap_file *file, const plymap_render_options *given,
                          pm_picture *picture, plymap_error *error) {
    plymap_render_options options;
    PM_TRY(pm_writer_enter(writer, PM_WRITER_NEW, error));
    PM_TRY(pm_copy_sized(&options, sizeof options, given, PM_SIZE_UP_TO(plymap_render_options, up), error));
    PM_TRY(check_options(&options, picture, error));
    PM_TRY(pm_destination_set_source(&writer->destination, file, error));
    return pm_writer_blame_file(writer, draw_file(file, &options, picture, error));
}

static plymap_status append_picture(plymap_writer *writer, const pm_picture *picture, plymap_error *error) {
    static const char *const names[PM_PICTURE_CHANNELS] = {"red", "green", "blue", "alpha"};
    plymap_column columns[PM_PICTURE_CHANNELS];
    size_t channels = PM_PICTURE_CHANNELS - !picture->has_alpha;
    size_t count = picture->width * picture->height;
    PM_TRY(plymap_writer_add_element(writer, "pixel", 2, (uint64_t[]){picture->height, picture->width}, error));
    for (size_t i = 0; i < channels; i++) {
        PM_TRY(plymap_writer_add_property(writer, names[i], "nat8", error));
        columns[i] = (plymap_column){.property = i,
                                     .data = picture->pixels.data + i,
                                     .size = count * PM_PICTURE_CHANNELS - i,
                                     .stride = PM_PICTURE_CHANNELS};
    }
    return plymap_writer_append(writer, 0, count, columns, channels, error);
}

plymap_status plymap_writer_render(plymap_writer *writer, const plymap_file *file, const plymap_render_options *options,
                                   plymap_error *error) {
    pm_picture picture = {0};
    plymap_status status = pm_writer_result(writer, draw(writer, file, options, &picture, error), error);
    if (status == PLYMAP_OK)
        status = append_picture(writer, &picture, error);
    pm_buffer_free(&picture.pixels);
    return status;
}
