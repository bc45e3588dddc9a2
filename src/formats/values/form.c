/* Groups an element's properties into pieces. */
#include "formats/values/form.h"

#include "base/arithmetic.h"

/* The largest value of an integer type that an int64_t holds. */
static uint64_t most_of(plymap_type type) {
    return UINT64_MAX >> (64 - pm_min(8 * pm_type_size(type) - pm_type_is_signed_integer(type), 63));
}

static pm_piece piece_of(const plymap_property *property, size_t index) {
    pm_piece piece = {.property = index,
                      .count = 1,
                      .rank = property->rank,
                      .is_string = property->kind == PLYMAP_STRING,
                      .type = property->type,
                      .size = pm_type_size(property->type),
                      .least = INT64_MAX}; /* which no plain integer reaches */
    if (!pm_type_is_real(piece.type) && piece.size <= sizeof(int64_t)) {
        /* The least int64_t is left out, since it stands for a token that is not plain. */
        uint64_t most = most_of(piece.type);
        piece.least = pm_type_is_signed_integer(piece.type) ? -(int64_t)pm_min(most + 1, INT64_MAX) : 0;
        piece.range = most - (uint64_t)piece.least;
    }
    if (piece.rank > 0) {
        piece.length_type = property->length_type;
        piece.length_size = pm_type_size(piece.length_type);
        piece.longest = most_of(piece.length_type);
    }
    return piece;
}

static bool continues_piece(const plymap_element *element, size_t index) {
    const plymap_property *property = &element->properties[index];
    return index > 0 && property->rank == 0 && property[-1].rank == 0 && property->type == property[-1].type;
}

static bool make_form(const plymap_element *element, pm_arena *arena, pm_form *form) {
    size_t count = 0;
    for (size_t i = 0; i < element->property_count; i++)
        count += !continues_piece(element, i);
    pm_piece *pieces = pm_arena_allocate(arena, count * sizeof *pieces);
    if (!pieces)
        return false;
    *form = (pm_form){.element = element, .pieces = pieces, .simple = true};
    for (size_t i = 0; i < element->property_count; i++) {
        if (continues_piece(element, i)) {
            pieces[form->piece_count - 1].count++;
            continue;
        }
        pm_piece piece = piece_of(&element->properties[i], i);
        form->simple &= piece.rank <= 1 && !piece.is_string && piece.length_size <= sizeof(int64_t);
        pieces[form->piece_count++] = piece;
    }
    return true;
}

const pm_form *pm_forms_make(const pm_schema *schema, pm_arena *arena) {
    pm_form *forms = pm_arena_allocate(arena, schema->element_count * sizeof *forms);
    for (size_t i = 0; forms && i < schema->element_count; i++)
        if (!make_form(schema->elements[i], arena, &forms[i]))
            return NULL;
    return forms;
}
