/* The public calls that describe an open file. */
#include "access/file.h"
#include "model/conventions.h"
#include "model/missing.h"

const plymap_info *plymap_describe(const plymap_file *file) {
    return &file->info;
}

const plymap_meta *plymap_meta_at(const plymap_file *file, size_t index) {
    return index < file->schema.meta_count ? &file->schema.meta[index].item : NULL;
}

const plymap_meta *plymap_find_meta(const plymap_file *file, const char *key) {
    const plymap_meta *meta;
    for (size_t i = 0; (meta = plymap_meta_at(file, i)); i++)
        if (strcmp(meta->key, key) == 0)
            break;
    return meta;
}

const char *plymap_warning_at(const plymap_file *file, size_t index) {
    return pm_warning_at((pm_warnings *)&file->warnings, index);
}

const plymap_element *plymap_element_at(const plymap_file *file, size_t index) {
    return index < file->schema.element_count ? file->schema.elements[index] : NULL;
}

plymap_status plymap_find_element(const plymap_file *file, const char *name, const plymap_element **element,
                                  plymap_error *error) {
    return pm_file_blame(file, pm_find_element(&file->schema, name, element, error), error);
}

const char *plymap_element_name(const plymap_element *element) {
    return element->name;
}

size_t plymap_element_rank(const plymap_element *element) {
    return element->rank;
}

const uint64_t *plymap_element_shape(const plymap_element *element) {
    return element->shape;
}

uint64_t plymap_row_count(const plymap_element *element) {
    return element->row_count;
}

bool plymap_is_prepared(const plymap_element *element) {
    return pm_whole_layout(element) != NULL;
}

bool plymap_is_missing(const plymap_element *element, double value) {
    return element->marks_missing && pm_is_missing(value);
}

size_t plymap_property_count(const plymap_element *element) {
    return element->property_count;
}

const plymap_property *plymap_property_at(const plymap_element *element, size_t index) {
    return index < element->property_count ? &element->properties[index] : NULL;
}

plymap_status plymap_find_property(const plymap_element *element, const char *name, size_t *property,
                                   plymap_error *error) {
    return pm_file_blame(element->file, pm_find_property(element, name, property, error), error);
}

plymap_status plymap_find_position(const plymap_element *element, size_t properties[3], plymap_error *error) {
    const plymap_file *file = element->file;
    return pm_file_blame(file, pm_find_position(element, file->options.position, properties, error), error);
}

static plymap_status frame_rows(const plymap_element *element, uint64_t frame, plymap_slice *rows,
                                plymap_error *error) {
    const pm_schema *schema = &element->file->schema;
    if (element->framing == PM_UNFRAMED)
        return pm_fail_argument(error, "element \"%s\" has no frames", element->name);
    if (frame >= schema->frame_count)
        return pm_fail_argument(error, "frame %s is out of range: the file has %s frames, counted from 0",
                                PM_COUNT(frame), PM_COUNT(schema->frame_count));
    if (element->framing == PM_FRAME_HEAD)
        *rows = (plymap_slice){(int64_t)frame, (int64_t)frame + 1, 1};
    else
        *rows = (plymap_slice){(int64_t)schema->frame_starts[frame], (int64_t)schema->frame_starts[frame + 1], 1};
    return PLYMAP_OK;
}

plymap_status plymap_frame_rows(const plymap_element *element, uint64_t frame, plymap_slice *rows,
                                plymap_error *error) {
    return pm_file_blame(element->file, frame_rows(element, frame, rows, error), error);
}
