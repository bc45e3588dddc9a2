/* Unpacks the splats of a file that is already open. */
#include "access/unpacked.h"

#include "access/made.h"
#include "model/conventions.h"

plymap_status pm_element_unpacked(const plymap_element *element, const plymap_element **unpacked, plymap_error *error) {
    plymap_file *file = element->file;
    *unpacked = element;
    if (file->made || file->options.position[0] || pm_packed_splats(&file->schema) != element)
        return PLYMAP_OK;
    plymap_file *twin = atomic_load(&file->unpacked);
    if (!twin) {
        plymap_options options = file->options;
        options.unpack = true;
        PM_TRY(pm_file_blame(file, pm_made_derive(file, &options, &twin, error), error));
        plymap_file *earlier = NULL;
        if (!atomic_compare_exchange_strong(&file->unpacked, &earlier, twin)) {
            plymap_close(twin);
            twin = earlier;
        }
    }
    const char *warning;
    for (size_t i = 0; twin && (warning = plymap_warning_at(twin, i)); i++)
        PM_TRY(pm_file_blame(file, pm_warn(&file->warnings, error, "%s", warning), error));
    *unpacked = twin ? twin->schema.elements[0] : element;
    return PLYMAP_OK;
}
