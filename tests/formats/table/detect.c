/* Which of the table formats a file is, if any. */
#include "cases.h"

static void expect_format(const char *name, const char *text, const char *format) {
    plymap_file *file = test_open(name, test_text(text), NULL);
    cr_expect_str_eq(plymap_describe(file)->format, format, "%s: %s", name, text);
    plymap_close(file);
}

Test(detect, goes_by_content_without_a_known_extension) {
    expect_format("a.xyz", "1.5 2.5 3.5\n4 5 6\n", "csv");
    expect_format("a.xyz", "1 2 3\n4 5\n6 7 8 9\n", "csv");
    expect_format("a.tsv", "x\ty\tname\n1\t2\ta\n", "csv");
    expect_format("a.pts", "2\n1.5 2.5 3.5 70\n4 5 6 80\n", "csv");
    expect_format("a.txt", "datavar 0 a\n1 2 3 4\n", "speck");
    expect_format("a.txt", "1 2 3 4 # Sun\n", "speck");
    expect_format("a.txt", "1 2 3 text Sun\n", "label");
    expect_format("a.txt", "2\n0 0 0 1\n1 1 1 1\n", "cmap");
}

Test(detect, lets_the_extension_decide_only_between_possible_formats) {
    expect_format("a.csv", "1 2 3 4\n", "csv");
    expect_format("a.tsv", "lon\tlat\n", "csv");
    expect_format("a.tsv", "name\ttown\nab\tcd\n", "csv");
    expect_format("a.speck", "1 2 3 4\n", "speck");
    expect_format("a.cmap", "1 2 3 4\n", "cmap");
    expect_format("a.csv", "datavar 0 a\n1 2 3 4\n", "speck");
    expect_format("a.speck", "x,y,z\n1,2,3\n", "csv");
    expect_format("a.label", "1 2 3 4\n", "speck");
    expect_format("a.speck", "1 2 3 text a\n", "label");
}

Test(detect, reads_no_other_format_as_a_table) {
    uint64_t seed = 1;
    uint64_t noise[64];
    for (size_t i = 0; i < 64; i++)
        noise[i] = test_random(&seed);
    const test_bytes others[] = {
        BYTES(""),
        BYTES("\n \n"),
        BYTES("# cube\no cube\nv 1 2 3\nv 4 5 6\nv 7 8 9\nf 1 2 3\n"),
        BYTES("v 1 2 3\n"),
        BYTES("solid a\nfacet normal 0 0 1\nouter loop\nvertex 1 2 3\nvertex 4 5 6\nvertex 7 8 9\nendloop\n"),
        BYTES("OFF\n3 1 0\n1 2 3\n4 5 6\n7 8 9\n3 0 1 2\n"),
        BYTES("# .PCD\nVERSION .7\nFIELDS x y z\nDATA ascii\n1 2 3\n4 5 6\n"),
        BYTES("# vtk DataFile Version 3.0\nscan\nASCII\nDATASET POLYDATA\nPOINTS 2 float\n1 2 3\n4 5 6\n"),
        BYTES("{\"x\": [1,2,3,4]}\n"),
        BYTES("[[1,2,3],\n[4,5,6]]\n"),
        BYTES("<?xml version=\"1.0\"?>\n<p>1,2,3</p>\n"),
        BYTES("This folder holds 3 scans of the north field.\nThey were taken in 2024\nwith a drone.\n"),
        BYTES("just some words\n"),
        BYTES("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n"),
        BYTES("ASTM-E57\0\0\0\0 1,2,3\n"),
        BYTES("PK\3\4\24\0\0\0 1,2,3\n"),
        {noise, sizeof noise},
    };
    const char *const names[] = {"a.txt", "a.csv", "a.speck", "a.label", "a.cmap"};
    for (size_t i = 0; i < sizeof others / sizeof *others; i++)
        for (size_t j = 0; j < sizeof names / sizeof *names; j++)
            cr_expect_eq(test_check(names[j], others[i], NULL), PLYMAP_ERROR_UNSUPPORTED, "%s: %.40s", names[j],
                         (const char *)others[i].data);
}
