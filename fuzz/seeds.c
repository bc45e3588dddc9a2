/* Writes the first inputs of each fuzz target into a folder of its name, under the current one. */
#include "base/arithmetic.h"
#include "sweeps/fixtures.h"
#include "sweeps/transcript.h"

#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

static const char *const numbers[] = {
    "0 -1 +127 65535 -9223372036854775808 340282366920938463463374607431768211455 3.0 3e2",
    "0.1 -.5 5. 1,5 65519.99 3.4028235e38 7.038531e-26 2.2250738585072011e-308 9007199254740993.0001",
    "0x1.8p-3 0X.1P-1070 inf -Infinity NaN nan(7) 1.#INF -1.#IND 1.#QNAN 1e-4960 1e4933",
};

static const char *const expressions[] = {
    "x > 0.25 and not isnan(y)",
    "flags & DELETED or abs(i) % 3 == n",
    "s contains \"a\" || 0 < len(l) <= sqrt(w * -u / h)",
    "b not in (1, 2 ** 3) and min(floor(x), row, exp(h)) < hypot(round(y), log(u))",
};

static const char *const polygons[] = {
    "POLYGON((-9 -9, 15 -8.5, 3 16, -9 -9), (0 0, 4 0, 2 3, 0 0))",
    "MULTIPOLYGON Z (((0 0 1, 1e300 0 1, 0 7 2, 0 0 1)), EMPTY, ((-8 -8 0, 8 8 0, -8 8 0, 8 -8 0, -8 -8 0)))",
};

static void write_seed(const char *target, size_t index, const void *data, size_t size) {
    char path[64];
    (void)mkdir(target, 0777);
    (void)snprintf(path, sizeof path, "%s/seed-%zu", target, index);
    FILE *out = fopen(path, "wb");
    REQUIRE(out && fwrite(data, 1, size, out) == size && fclose(out) == 0, "cannot write %s", path);
}

/* ISA-L decodes 64 KiB ahead, so only a longer stream of many blocks has restart points within a member. */
static void write_blocks_seed(void) {
    enum { BLOCKS = 30, GZIP_WINDOW = 15 + 16 };
    uint8_t piece[4000];
    uint8_t packed[4096];
    z_stream stream = {.next_out = packed, .avail_out = sizeof packed};
    REQUIRE(deflateInit2(&stream, 6, Z_DEFLATED, GZIP_WINDOW, 8, Z_DEFAULT_STRATEGY) == Z_OK, "no memory");
    for (size_t block = 1; block <= BLOCKS; block++) {
        for (size_t i = 0; i < sizeof piece; i++)
            piece[i] = (uint8_t)(i % (block + 1) * block);
        stream.next_in = piece;
        stream.avail_in = sizeof piece;
        deflate(&stream, block == BLOCKS ? Z_FINISH : block % 4 ? Z_BLOCK : Z_SYNC_FLUSH);
    }
    deflateEnd(&stream);
    write_seed("seek", SIZE_MAX, packed, stream.total_out);
}

/* A mesh and a table that are long enough to be read on demand. */
static void write_long_seeds(void) {
    enum { ROWS = 150, ROW_BYTES = 40 };
    char text[200 + ROWS * ROW_BYTES];
    int size = sprintf(text,
                       "ply\nformat ascii 1.0\nelement vertex %d\nproperty float x\nproperty int y\nelement face %d\n"
                       "property list uchar int vertex_indices\nend_header\n",
                       ROWS, ROWS);
    for (int row = 0; row < 2 * ROWS; row++)
        size += sprintf(text + size,
                        row < ROWS ? "%d.5 %d\n"
                        : row % 7  ? "3 %d %d 0\n"
                                   : "4 %d %d 1 2\n",
                        row, row % 9);
    write_seed("ranges", SIZE_MAX, text, (size_t)size);
    size = sprintf(text, "x,y,name\n");
    for (int row = 0; row < 2 * ROWS; row++)
        size += sprintf(text + size, "%d.5,%d,n%d\n", row, row % 9, row);
    write_seed("ranges", SIZE_MAX - 1, text, (size_t)size);
}

/* Requests to the server, before the file that they are about. */
static void write_request_seeds(void) {
    static const char mesh[] = "ply\nformat ascii 1.0\ncomment TextureFile a.png\nelement vertex 4\nproperty float x\n"
                               "property float y\nproperty float z\nproperty uint rgb\nelement face 2\n"
                               "property list uchar int vertex_indices\nproperty list uchar float texcoord\n"
                               "element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n"
                               "0 0 0 9\n1 0 0 80\n1 1 2 700\n0 1 0 0\n4 0 1 2 3 8 0 0 1 0 1 1 0 1\n3 0 2 3 0\n1 3\n";
    static const char volume[] =
        "ply\nformat ascii 2.0\nelement v 2 2 2\nproperty real32 d\nend_header\n1 2 3 4 5 6 7 8";
    static const char frames[] =
        "pcache\nformat ascii 2.0\nelements 1 2\nproperty float position.x\n"
        "property float position.y\nproperty float position.z\nend_header\n1 2 3\n4 5 6\n7 8 9\n";
    static const char splats[] =
        "x,y,z,f_dc_0,f_dc_1,f_dc_2,opacity,scale_0,scale_1,scale_2,rot_0,rot_1,rot_2,rot_3,s\n"
        "1,2,3,.1,.2,.3,4,-1,-2,-3,1,0,0,0,a\n4,5,6,.4,.5,.6,0,-2,-2,-2,0,1,0,0,b\n";
    static const char *const seeds[][2] = {
        {"/info\n/page/view?element=0\n/rows/vertex/1:3?p=z,x&format=raw\n/rows/face/-1\n/page/texture/0", mesh},
        {"/page/mesh/patches\n/page/mesh/0?color=texture&where=z<9\n/page/mesh/1?color=2&origin=1.5", mesh},
        {"/page/count?box=0,0,0,1,1,inf&first=1&end=3\n/page/download?format=ply&where=z<1", mesh},
        {"/potree/exact/metadata.json\n/potree/color/octree.bin?element=0&where=y==1\tbytes=5-40", mesh},
        {"/potree/frame-1/property-2/hierarchy.bin\tbytes=-3\n/potree/row/1\n/page/count?frame=1", frames},
        {"/tiles/property-0/image_files/1/0_0.png?slice=:,1,:&range=0,9\n/tiles/image.dzi?slice=0,:,:", volume},
        {"/page/splats/0?origin=1,2,3&where=x>1\n/page/splats/0/row/1\n/page/table?skip=1&count=9", splats},
        {"/page/bounds\n/page/range/1\n/page/position/1\n/page/progress\thttp://localhost:80/", splats},
    };
    for (size_t i = 0; i < PM_LENGTH(seeds); i++) {
        char text[1000];
        int size = sprintf(text, "%s\n%s", seeds[i][0], seeds[i][1]);
        write_seed("ranges", SIZE_MAX / 2 + i, text, (size_t)size);
    }
}

/* The header of a survey, as PLY keeps it. */
static const char survey_notes[] = "ply\nformat ascii 1.0\nobj_info las.wkt string:nat32 A%0A\nobj_info las.wkt + b\n"
                                   "obj_info las.mins array:1:nat8:real64 1.5\nobj_info las.mins + -2\n"
                                   "obj_info las.epsg nat32 4326\nend_header\n";

int main(void) {
    write_seed("ply", SIZE_MAX, survey_notes, strlen(survey_notes));
    write_long_seeds();
    write_request_seeds();
    write_blocks_seed();
    const fixture *file;
    for (size_t i = 0; (file = fixture_at(i)); i++) {
        write_seed(file->format, i, file->data, file->size);
        write_seed("ranges", i, file->data, file->size);
        if (file->is_compressed)
            write_seed("seek", i, file->data, file->size);
        write_seed("cache", i, (uint8_t[]){(uint8_t)i, (uint8_t)i, 0, 0, (uint8_t)(8 * i), 0, 1}, 7);
    }
    for (size_t i = 0; i < PM_LENGTH(numbers); i++)
        write_seed("number", i, numbers[i], strlen(numbers[i]));
    for (size_t i = 0; i < PM_LENGTH(expressions); i++)
        write_seed("expression", i, expressions[i], strlen(expressions[i]));
    for (size_t i = 0; i < PM_LENGTH(polygons); i++)
        write_seed("polygon", i, polygons[i], strlen(polygons[i]));
    return 0;
}
