/* Fits what a header says beside its elements to a format: types, comments and metadata. */
#include "convert/planner.h"
#include "formats/registry.h"
#include "formats/write/print.h"

/* Whether the schema is what ply2 calls a mesh. */
static bool is_mesh(const pm_schema *schema) {
    const plymap_element *vertex = pm_schema_element(schema, "vertex");
    const plymap_element *face = pm_schema_element(schema, "face");
    return vertex && face && pm_element_property(vertex, "x") != SIZE_MAX &&
           pm_element_property(vertex, "y") != SIZE_MAX && pm_element_property(vertex, "z") != SIZE_MAX &&
           pm_element_property(face, "vertex_indices") != SIZE_MAX;
}

/* Whether the elements that are written say all that a type does. */
static bool shows_by_itself(const pm_planner *self, const char *type) {
    bool is_image = strcmp(type, "image") == 0 || strcmp(type, "image.rgb") == 0;
    return strcmp(type, "mesh") == 0 || (is_image && (self->encoder->holds & PM_HOLDS_SHAPES));
}

static plymap_status add_types(pm_planner *self) {
    const pm_schema *source = self->source;
    pm_schema *schema = &self->plan->schema;
    bool held = self->encoder->holds & PM_HOLDS_TYPES;
    bool is_new = self->request->is_crop || (self->request->whole_file && !self->request->own_format);
    if (held && source->type_count == 0 && is_new && is_mesh(schema))
        return pm_schema_add_type(schema, pm_span_of("mesh"), self->error);
    for (size_t i = 0; i < source->type_count; i++) {
        const char *type = source->types[i];
        if (held) {
            PM_TRY(pm_plan_name(self, type, NULL, &type));
            PM_TRY(pm_schema_add_type(schema, pm_span_of(type), self->error));
        } else if (!self->request->plain && !shows_by_itself(self, type)) {
            return pm_warn(self->request->target->warnings, self->error,
                           "%s has no place for types, which are left out (%s in all, first \"%s\")",
                           self->encoder->title, PM_COUNT(source->type_count), source->types[0]);
        }
    }
    return PLYMAP_OK;
}

/* A comment for each line, so that none can start a header line of its own. */
static plymap_status add_comment_lines(pm_planner *self, const char *text) {
    for (;;) {
        size_t length = strcspn(text, "\r\n");
        PM_TRY(pm_schema_add_comment(&self->plan->schema, (pm_span){text, length}, self->error));
        text += length;
        text += text[0] == '\r' && text[1] == '\n';
        if (!text[0] || !text[1])
            return PLYMAP_OK;
        text++;
    }
}

/* `<this>` stands for the source's name, so such a comment is restated from the metadata in which that is resolved.
 * Those items come in the order of their comments; `*next` is where to look for the next one. */
static plymap_status resolve_comment(pm_planner *self, size_t *next, const char **comment) {
    const pm_schema *source = self->source;
    while (*next < source->meta_count && !source->meta[*next].from_comment)
        ++*next;
    pm_span rest = pm_span_of(*comment);
    if (*next == source->meta_count || !pm_span_is(pm_span_word(&rest), source->meta[*next].item.key) ||
        pm_span_trim(rest).size == 0)
        return PLYMAP_OK;
    const plymap_meta *meta = &source->meta[(*next)++].item;
    if (!strstr(rest.data, "<this>"))
        return PLYMAP_OK;
    *comment = pm_arena_join(self->arena, meta->key, " ", meta->value.data);
    return *comment ? PLYMAP_OK : pm_fail_memory(self->error);
}

static plymap_status add_comments(pm_planner *self) {
    const pm_schema *source = self->source;
    if (source->comment_count == 0 || self->request->plain)
        return PLYMAP_OK;
    if (!(self->encoder->holds & PM_HOLDS_COMMENTS))
        return pm_warn(self->request->target->warnings, self->error,
                       "%s has no place for comments, which are left out (%s in all, first %s)", self->encoder->title,
                       PM_COUNT(source->comment_count), PM_QUOTE(source->comments[0], strlen(source->comments[0])));
    size_t next_meta = 0;
    for (size_t i = 0; i < source->comment_count; i++) {
        const char *comment = source->comments[i];
        PM_TRY(resolve_comment(self, &next_meta, &comment));
        PM_TRY(add_comment_lines(self, comment));
    }
    return PLYMAP_OK;
}

static bool holds(const pm_planner *self, const pm_meta *meta) {
    return self->encoder->holds_meta && self->encoder->holds_meta(meta, self->same_columns);
}

static plymap_status add_meta(pm_planner *self) {
    bool listing = self->request->target->listing;
    bool changes_rows = self->request->file && (!self->request->whole_file || self->options->left_handed);
    const char *first_unfit = NULL;
    size_t unfit_count = 0;
    for (const pm_meta *meta = self->source->meta; meta && meta < self->source->meta + self->source->meta_count;
         meta++) {
        const char *key = meta->item.key;
        if (meta->from_comment || meta == self->frames_meta || (listing && strcmp(key, PM_FRAMES_KEY) == 0))
            continue;
        if (changes_rows && pm_meta_sums_up_rows(key))
            continue;
        if (holds(self, meta)) {
            PM_TRY(pm_plan_name(self, key, NULL, &key));
            PM_TRY(pm_schema_add_meta(&self->plan->schema, pm_span_of(key), meta->encoding, meta->item.value.shape,
                                      meta->item.value.data, self->error));
        } else if (unfit_count++ == 0) {
            first_unfit = key;
        }
    }
    if (unfit_count == 0 || self->options->drop_meta || self->request->plain)
        return PLYMAP_OK;
    if (listing)
        return pm_warn(self->request->target->warnings, self->error,
                       "%s has no place for some metadata, which is left out (%s in all, first \"%s\")",
                       self->encoder->title, PM_COUNT(unfit_count), first_unfit);
    pm_plan_obstacle(self, "cannot hold the metadata \"%s\" (%s in all); --drop-meta leaves it out", first_unfit,
                     PM_COUNT(unfit_count));
    return PLYMAP_OK;
}

/* Where the format has no frames, metadata keeps them if it can. */
static plymap_status add_frames_meta(pm_planner *self) {
    const pm_schema *source = self->source;
    if (source->frame_count < 2 || !self->plan->routes[0].to || (self->encoder->holds & PM_HOLDS_FRAMES) ||
        self->options->flatten)
        return PLYMAP_OK;
    const pm_meta sample = {{PM_FRAMES_KEY, "", PLYMAP_STRING, {.data = ""}}, pm_string(PLYMAP_NAT32), false};
    if (!holds(self, &sample)) {
        pm_plan_obstacle(self, "cannot hold %s frames; --flatten writes their rows end to end",
                         PM_COUNT(source->frame_count));
        return PLYMAP_OK;
    }
    pm_buffer text = {0};
    pm_print_frames(&text, source);
    plymap_status status = pm_printed(&text, self->error);
    if (status == PLYMAP_OK)
        status = pm_schema_add_meta_string(&self->plan->schema, pm_span_of(PM_FRAMES_KEY),
                                           (pm_span){(char *)text.data, text.size - 1}, self->error);
    pm_buffer_free(&text);
    return status;
}

plymap_status pm_plan_notes(pm_planner *self) {
    PM_TRY(add_types(self));
    PM_TRY(add_comments(self));
    PM_TRY(add_meta(self));
    return add_frames_meta(self);
}
