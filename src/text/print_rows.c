/* Prints many packed rows of scalars. Where there is vector code, it works ahead on the reals, a batch at a time. */
#include "text/print_rows.h"

#include "base/arithmetic.h"
#include "text/print_avx2.h"
#include "text/tokens_avx2.h"

/* The texts of the next reals of one type. The last is spare, since the digits are copied in fixed sizes. */
typedef struct text_queue {
    const pm_real_text *next, *end;
    pm_real_text texts[PM_REAL_TEXT_BATCH + 1];
} text_queue;

/* Starts with the scalar at `at`, which belongs to `column` and is in the first of `row_count` rows. */
PM_INLINE void refill(text_queue *queue, plymap_type type, const pm_row_form *form, const pm_form_column *column,
                      const uint8_t *at, size_t row_count) {
    uint64_t reals[PM_REAL_TEXT_BATCH];
    size_t count = 0;
    for (; row_count > 0 && count < PM_REAL_TEXT_BATCH; row_count--, column = form->columns) {
        for (; column < form->columns + form->column_count && count < PM_REAL_TEXT_BATCH; column++) {
            if (column->type == type) {
                uint64_t bits = 0;
                memcpy(&bits, at, pm_type_size(type));
                reals[count++] = bits;
            }
            at += pm_type_size(column->type);
        }
    }
    queue->next = queue->texts;
    queue->end = queue->texts + count;
    while (count % PM_REAL_TEXT_GROUP)
        reals[count++] = 0;
    if (PM_MAY_HAVE_AVX2)
        pm_real_texts_avx2(reals, count, type, form->spelling == PM_SPELL_POINT, queue->texts);
}

PM_INLINE char *put_real(char *at, const pm_real_text *text) {
    enum { MOST_WHOLE_DIGITS = 16 };
    pm_real_text own = *text; /* which no store can change */
    *at = '-';
    at += own.negative;
    memcpy(at, (const char *)text + own.start, MOST_WHOLE_DIGITS);
    at += own.point - own.start;
    *at = '.';
    memcpy(at + 1, (const char *)text + own.point, sizeof own.digits);
    return at + own.fraction + (own.fraction > 0);
}

PM_INLINE char *print_queued(char *at, text_queue *queue, plymap_type type, const pm_row_form *form,
                             const pm_form_column *column, const uint8_t *number, size_t row_count) {
    if (PM_UNLIKELY(queue->next == queue->end))
        refill(queue, type, form, column, number, row_count);
    const pm_real_text *text = queue->next++;
    return text->missed ? pm_format_number(at, type, number, form->spelling) : put_real(at, text);
}

PM_INLINE char *put_padded(char *at, pm_span text) {
    size_t done = 0;
    do
        memcpy(at + done, text.data + done, PM_ROW_FORM_PADDING);
    while (PM_UNLIKELY((done += PM_ROW_FORM_PADDING) < text.size));
    return at + text.size;
}

char *pm_format_rows(char *at, const pm_row_form *form, const uint8_t *rows, size_t count) {
    const pm_row_form own = *form; /* which no store can change */
    bool has_vectors = PM_HAS_AVX2;
    text_queue singles, doubles;
    singles.next = singles.end = doubles.next = doubles.end = NULL;
    for (; count > 0; count--) {
        for (const pm_form_column *column = own.columns; column < own.columns + own.column_count; column++) {
            plymap_type type = column->type;
            at = put_padded(at, column->before);
            if (has_vectors && type == PLYMAP_REAL32)
                at = print_queued(at, &singles, PLYMAP_REAL32, &own, column, rows, count);
            else if (has_vectors && type == PLYMAP_REAL64)
                at = print_queued(at, &doubles, PLYMAP_REAL64, &own, column, rows, count);
            else
                at = pm_format_number(at, type, rows, own.spelling);
            rows += pm_type_size(type);
        }
        at = put_padded(at, own.end);
    }
    return at;
}
