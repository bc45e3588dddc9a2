/* octree-rows FILE COUNT: writes the row numbers of the octree's first points to standard output, as uint64. */
#include "timing.h"

#include <plymap/spatial.h>

int main(int argc, char **argv) {
    if (argc != 3)
        return 2;
    plymap_error error;
    plymap_file *file;
    plymap_octree *octree;
    require(plymap_open(argv[1], NULL, &file, &error), &error);
    require(plymap_octree_open(plymap_element_at(file, 0), PLYMAP_ALL_FRAMES, &octree, &error), &error);
    uint64_t rows[4096];
    for (size_t done = 0, count = strtoull(argv[2], NULL, 10); done < count; done += 4096) {
        size_t now = count - done < 4096 ? count - done : 4096;
        require(plymap_octree_rows(octree, done, now, rows, &error), &error);
        if (fwrite(rows, sizeof *rows, now, stdout) != now)
            return 1;
    }
    plymap_octree_close(octree);
    plymap_close(file);
    return 0;
}
