/* Small good files of every format: texts, what the library's writer makes of those, and binary records. */
#include "sweeps/fixtures.h"

#include "formats/images/makers.h"
#include "sweeps/records.h"
#include "sweeps/transcript.h"

#include <plymap/write.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char volume[] = "ply\nformat ascii 2.0\ntype text\ncomment two elements\n"
                             "meta array:1:nat8:int16 range 2 -4 9\nmeta string:nat8 city 7 Z\xC3\xBCrich\n"
                             "element cell 2 2\nproperty real16 heat\nproperty array:2:nat8:int16 patch\n"
                             "property int128 id\nproperty real128 mass\n"
                             "element text 3\nproperty string:nat16 text\nend_header\n"
                             "0.5 1 2 7 -8 1 0.1\n-2 0 3 -170141183460469231731687303715884105728 1e-4000\n"
                             "65504 2 1 300 4 3 inf\nnan 1 1 5 4 2.5\n5 a b\nc\n0 \n3 end\n";

static const char octahedron[] = "ply\nformat ascii 1.0\ncomment TextureFile skin.png\nelement vertex 6\n"
                                 "property float x\nproperty float y\nproperty double z\nproperty uchar red\n"
                                 "element face 8\nproperty list uchar int vertex_indices\nproperty short part\n"
                                 "end_header\n1.25 0 0 10\n-1 0 1e-3 20\n0 1.5 0 30\n0 -0.75 0 40\n"
                                 "0 0 2.0000000000000004 50\n0 0 -1 255\n3 0 2 4 1\n3 2 1 4 2\n3 1 3 4 3\n3 3 0 4 4\n"
                                 "3 2 0 5 -5\n3 1 2 5 6\n3 3 1 5 7\n3 0 3 5 800\n";

static const char polygons[] = "ply\r\nformat ascii 1.0\r\nelement face 3\r\nproperty list uchar uint vertex_index\r\n"
                               "element tristrips 1\r\nproperty list int int vertex_indices\r\n"
                               "element vertex 5\r\nproperty short x\r\nend_header\r\n"
                               "3 0 1 2\r\n5 0 1 2 3 4\r\n4 4 3 2 1\r\n8 0 1 2 3 -1 2 3 4\r\n1 2 3\r\n4 50\r\n";

static const char sparks[] = "pcache\nformat ascii 2.0\ncomment sparks\nelements 2 0 3\nglobal float fps 24\n"
                             "global string title first burst\nframe_data double time\nproperty float position.x\n"
                             "property uchar color.r\nend_header\n0\n1.5 200\n-2.5 3\n0.5\n1\n7 9\n1e9 0\n0.125 77\n";

static const char still[] = "pcache\nformat ascii 1.0\nelements 3\nproperty float size\nproperty int id\nend_header\n"
                            "0.5 1\n0.25 -2\n8 300\n";

static const char towns[] = "# survey\nx,y,z,name\n1.5,2,3,\"north, upper\"\n-4e2,5,6.25,\"two\nlines\"\n"
                            "7,,9,\"say \"\"so\"\"\"\n0.1,11,12,plain\n";

static const char sheet[] = "\xEF\xBB\xBFsep=;\r\nx;y;id\r\n1,5;2;9007199254\r\n-0,25;7;4\r\n3;8;5\r\n";

static const char survey[] = "% north field\n# id x y z note\n7 1.0D+03 2.5 NA IRON PIN\n// second day\n"
                             "18446744073709551557 4.5 5.5 6.5 # checked\n9 7.5 8.5 9.5 OAK\n";

static const char scans[] = "2\n1.5 2.5 3.5 -100\n4.5 5.5 6.5 -200\n1\n7.5 8.5 9.5 -300\n";

static const char posed[] = "1\n2\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n"
                            "1.5 2.5 3.5 0.5\n4.5 5.5 6.5 0.25\n";

static const char stars[] = "# stars\ndatavar 0 lum\ndatavar 1 skin\ntexturevar 1\ntexture -M 1 halo.sgi\n"
                            "1 2 3 0.5 1 # Sun\n-4.5 5e3 6 nan 1\n0 0 0 7 1 # far away\n";

static const char signs[] = "textcolor 1\n1 2 3 id a1 text North pole\n-4 5.5 6 text -size 2 Rim # edge\n"
                            "7 8 9 text Hub\n";

static const char ramp[] = "# ramp\n3\nnan 1 0 1 1\nbelowRange 0 0 1 1\n0 0 0 1\n0.5 0.25 0 1 # dusk\n1 1 0.75 0.5\n";

typedef struct recipe {
    const char *name;
    const char *format;
    const char *text;
    const char *encoding; /* to convert the text to; NULL leaves it as it is */
    const char *compression;
} recipe;

#define LITTLE "binary_little_endian"
#define BIG "binary_big_endian"

static const recipe recipes[] = {
    {"volume.ply2", "ply2", volume, NULL, NULL},
    {"volume-gzip.ply2", "ply2", volume, "ascii", "gzip"},
    {"volume-bzip2.ply2", "ply2", volume, "ascii", "bzip2"},
    {"volume-little.ply2", "ply2", volume, LITTLE, NULL},
    {"volume-little-gzip.ply2", "ply2", volume, LITTLE, "gzip"},
    {"volume-big.ply2", "ply2", volume, BIG, NULL},
    {"volume-big-bzip2.ply2", "ply2", volume, BIG, "bzip2"},
    {"octahedron.ply", "ply", octahedron, NULL, NULL},
    {"octahedron-little.ply", "ply", octahedron, LITTLE, NULL},
    {"octahedron.ply.gz", "ply", octahedron, "ascii", "gzip"},
    {"polygons.ply", "ply", polygons, NULL, NULL},
    {"polygons-big.ply", "ply", polygons, BIG, NULL},
    {"polygons.ply.bz2", "ply", polygons, LITTLE, "bzip2"},
#ifdef PM_HAVE_ZSTD
    {"polygons.ply.zst", "ply", polygons, LITTLE, "zstd"},
    {"octahedron.ply.zst", "ply", octahedron, "ascii", "zstd"},
#endif
    {"sparks.pcache", "pcache", sparks, NULL, NULL},
    {"sparks-binary.pcache", "pcache", sparks, LITTLE, NULL},
    {"still.pcache", "pcache", still, NULL, NULL},
    {"still-binary.pcache", "pcache", still, LITTLE, NULL},
    {"towns.csv", "csv", towns, NULL, NULL},
    {"towns.csv.gz", "csv", towns, "ascii", "gzip"},
    {"sheet.csv", "csv", sheet, NULL, NULL},
    {"survey.txt", "csv", survey, NULL, NULL},
    {"scans.pts", "csv", scans, NULL, NULL},
    {"posed.ptx", "csv", posed, NULL, NULL},
    {"stars.speck", "speck", stars, NULL, NULL},
    {"signs.label", "label", signs, NULL, NULL},
    {"ramp.cmap", "cmap", ramp, NULL, NULL},
    {"octahedron.3pb", "3pb", octahedron, BIG, NULL},
    {"octahedron.3pb.gz", "3pb", octahedron, BIG, "gzip"},
    {"octahedron.3pj", "3pj", octahedron, "ascii", NULL},
};

enum { FIXTURE_COUNT = sizeof recipes / sizeof recipes[0], MAX_FIXTURE_BYTES = 2048, LEAD_BYTES = 128 };

static size_t convert(const recipe *how, char *out) {
    plymap_error error;
    plymap_file *source;
    plymap_writer *writer;
    plymap_write_options options = {
        .struct_size = sizeof options, .name = how->name, .encoding = how->encoding, .compression = how->compression};
    int fd = memfd_create(how->name, 0);
    bool written = plymap_open_memory(how->text, strlen(how->text), NULL, &source, &error) == PLYMAP_OK &&
                   plymap_writer_open_fd(fd, &options, &writer, &error) == PLYMAP_OK &&
                   plymap_writer_convert(writer, source, &error) == PLYMAP_OK &&
                   plymap_writer_finish(writer, &error) == PLYMAP_OK;
    REQUIRE(written, "%s", error.message);
    plymap_writer_close(writer);
    plymap_close(source);
    ssize_t size = pread(fd, out, MAX_FIXTURE_BYTES, 0);
    REQUIRE(size > 0 && size < MAX_FIXTURE_BYTES, "%s has %zd bytes", how->name, size);
    close(fd);
    return (size_t)size;
}

static size_t find_header_size(const fixture *made) {
    static const char *const ends[] = {"end_header\n", "end_header\r\n", "\"initialComplex\""};
    for (size_t i = 0; i < sizeof ends / sizeof ends[0]; i++) {
        const char *end = memmem(made->data, made->size, ends[i], strlen(ends[i]));
        if (end)
            return (size_t)(end - made->data) + strlen(ends[i]);
    }
    return made->size < LEAD_BYTES ? made->size : LEAD_BYTES;
}

/* Formats that plymap cannot write, or not in these forms. */
static const struct {
    const char *name;
    const char *format;
    record_file_maker *make;
} makers[] = {
    {"old.las", "las", make_old_las},
    {"new.las", "las", make_new_las},
    {"points.npy", "npy", make_points_npy},
    {"fortran.npy", "npy", make_fortran_npy},
    {"structured.npy", "npy", make_structured_npy},
    {"splats.compressed.ply", "ply", make_packed_splats},
};

static const fixture *made_fixture_at(size_t index) {
    enum { COUNT = sizeof makers / sizeof makers[0], ROWS = 3 };
    static fixture fixtures[COUNT];
    static char bytes[COUNT][RECORD_FILE_BYTES(ROWS)];
    if (index >= COUNT)
        return image_fixture_at(index - COUNT);
    if (!fixtures[index].name) {
        record_file file = {.data = bytes[index]};
        makers[index].make(&file, ROWS);
        fixtures[index] = (fixture){.name = makers[index].name,
                                    .format = makers[index].format,
                                    .data = file.data,
                                    .size = file.size,
                                    .header_size = file.header_size};
    }
    return &fixtures[index];
}

const fixture *fixture_at(size_t index) {
    static fixture fixtures[FIXTURE_COUNT];
    static char converted[FIXTURE_COUNT][MAX_FIXTURE_BYTES];
    if (index >= FIXTURE_COUNT)
        return made_fixture_at(index - FIXTURE_COUNT);
    const recipe *how = &recipes[index];
    fixture *made = &fixtures[index];
    if (!made->name) {
        *made = (fixture){.name = how->name, .format = how->format, .is_compressed = how->compression != NULL};
        made->data = how->encoding ? converted[index] : how->text;
        made->size = how->encoding ? convert(how, converted[index]) : strlen(how->text);
        made->header_size = find_header_size(made);
    }
    return made;
}
