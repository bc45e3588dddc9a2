/* The tables of commands and flags. The program that writes the manual page links this file and the formats' names. */
#include "cli/usage.h"

#include <stdio.h>

const char pm_cli_purpose[] = "read point clouds, meshes, images and corpora of any size like arrays";

const char pm_cli_overview[] = "FILE is a path, an http://, https:// or s3:// URL, or - for standard input. It is in "
                               "any of the formats below, and may be compressed with gzip, bzip2 or zstd. A folder, a "
                               "quoted glob or @LIST is all its files, end to end. A file has elements, an element is "
                               "an array of rows, and a property is one of its columns.";

const pm_cli_command pm_cli_commands[PM_CLI_COMMANDS] = {
    [PM_CLI_INFO] = {"info",
                     "FILE...",
                     "Show the format, metadata, elements and properties",
                     "Reads only the header, where the format has one with counts.",
                     {{"scan.ply", "What is in this file?"}, {"scan.ply.gz --json", "The same for a program"}}},
    [PM_CLI_HEAD] = {"head",
                     "FILE [ELEMENT]",
                     "Print the first rows, at once",
                     "ELEMENT is the first one by default. A table is read no further than the rows shown, so its "
                     "types are theirs.",
                     {{"scan.ply.gz", "The first ten vertices"}, {"scan.ply face -n 3", "The first three faces"}}},
    [PM_CLI_GET] =
        {"get",
         "FILE [ELEMENT] [INDEX]",
         "Print rows, or cut a tile",
         "INDEX is as in NumPy, with one term for each dimension: 7, -1, 100:200, ::-1 or "
         "0:512:2,1024:1536. Without it, every row is printed. ELEMENT may be left out if the file has only one.",
         {{"scan.ply face -1", "The last face"},
          {"scan.ply vertex ::100 -p x,y,z -o sample.npy", "Every hundredth position, for NumPy"},
          {"scan.ply vertex --rows-from picked.txt --format jsonl", "The rows that a list names"},
          {"sparks.pcache point --frame 12", "One frame"},
          {"map.ply2 pixel 4096:4352,8192:8448 -o tile.png", "A tile of an image"},
          {"volume.ply2 voxel 40 -p density --range 0,2.5 --cmap heat.cmap -o slice.png",
           "A slice of a volume, in false colour"}}},
    [PM_CLI_CHECK] = {"check",
                      "FILE...",
                      "Read everything and print every warning",
                      "Also compares each file with the types that it claims, and verifies its cache entry. Exits with "
                      "1 if any file cannot be read whole, after checking them all.",
                      {{"scan.ply", "Is this file sound?"},
                       {"cut.ply --partial", "What is left of a broken download?"}}},
    [PM_CLI_STATS] = {"stats",
                      "FILE [ELEMENT]",
                      "Summarise each property",
                      "Gives the count, missing values, minimum, maximum, mean and deviation of each property, in "
                      "ELEMENT or in all elements. Arrays and strings report their lengths. The result is cached.",
                      {{"scan.ply", "The range and mean of every property"},
                       {"scan.ply vertex --json", "One element, for a program"}}},
    [PM_CLI_QUERY] =
        {"query",
         "FILE [ELEMENT]",
         "Print or count the rows that match",
         "Rows come in file order, or with --near the nearest first. ELEMENT is by default the first one with "
         "positions. An expression has property names, row, numbers, strings, comparisons, arithmetic, **, &, and, "
         "or, not, in, contains, and functions such as abs, min, round, hypot, isnan and len.",
         {{"scan.ply --where 'x > 0.25 and z < 0.5' --count", "How many points match?"},
          {"scan.ply --box 0,0,0,1,1,1 -o part.ply", "Cut out a region"},
          {"scan.ply --near 0.5,0.5,0.5 --nearest 8 --row-numbers", "What is near this point?"},
          {"scan.ply --polygon 'POLYGON((0 0, 1 0, 0 1, 0 0))' --thin 0.01 -o plot.ply", "A thinned part of a site"},
          {"scan.ply face --where 'len(vertex_indices) > 3' --limit 5 --row-numbers",
           "The first faces that are not triangles"}}},
    [PM_CLI_CONVERT] = {"convert",
                        "IN OUT",
                        "Write a file in another format or encoding",
                        "The extension of OUT chooses the format, and an OUT of - is standard output. What the format "
                        "cannot hold is refused, with the option that drops or narrows it.",
                        {{"text.ply binary.ply", "Make a file that is read in place, with no cache"},
                         {"scan.ply scan.ply2 --compress gzip", "Compress the body"},
                         {"scan.ply points.csv --drop face", "Keep only the vertices"}}},
    [PM_CLI_MERGE] = {"merge",
                      "FILE...",
                      "Join files into one",
                      "Writes the rows of all files end to end, and renumbers faces and edges. Properties match by "
                      "name, and their types widen where nothing is lost.",
                      {{"scan.ply text.ply -o both.ply", "Join two meshes"},
                       {"tiles/ -o survey.ply --file-column tile=nat16", "A folder, with each point's tile"},
                       {"'**/*.ply.gz' --common -o all.ply", "Only the properties that all have"}}},
    [PM_CLI_RENDER] = {"render",
                       "FILE [ELEMENT]",
                       "Draw a picture, without a browser",
                       "Draws a cloud, a mesh, an image or the middle slice of a volume. Where there is a spatial "
                       "index, it reads a bounded number of points.",
                       {{"scan.ply -o scan.png", "What does this look like?"},
                        {"scan.ply --size 256x256 --up z -o icon.png", "A thumbnail, with z pointing up"}}},
    [PM_CLI_INDEX] = {"index",
                      "FILE",
                      "Decode and index ahead of use",
                      "Other commands decode only the rows that they need, and build no summaries.",
                      {{"scan.ply.gz", "Decode now, so that later commands start at once"},
                       {"scan.ply --stats --spatial", "Prepare for queries and for the viewer"}}},
    [PM_CLI_CACHE] = {"cache",
                      "list|clear",
                      "Show or empty the cache",
                      "The cache holds decoded bodies and indexes. Clearing it is always safe.",
                      {{"list", "Each source, with its size in the cache and its last use"},
                       {"clear", "Free the space"}}},
    [PM_CLI_SERVE] = {"serve",
                      "FILE [ELEMENT]",
                      "Serve points, tiles and rows on 127.0.0.1",
                      "Prints the address, then serves Potree 2.0, Deep Zoom tiles and rows until it is interrupted.",
                      {{"scan.ply --port 8080", "Serve on a fixed port"},
                       {"scan.ply --allow-origin http://localhost:5173", "Let a page of your own read it"}}},
    [PM_CLI_VIEW] = {"view",
                     "FILE [ELEMENT]",
                     "Show a cloud, mesh, splats, image or table in the browser",
                     "Does what serve does, and opens the page.",
                     {{"scan.ply", "Look at a cloud"},
                      {"stars.speck --labels stars.label --cmap colors.cmap", "A catalogue with its names"}}},
};

const char *const pm_cli_group_titles[PM_CLI_GROUPS] = {
    [PM_CLI_OWN] = "Options",
    [PM_CLI_OUTPUT] = "Output options",
    [PM_CLI_PNG] = "PNG options",
    [PM_CLI_WRITING] = "Writing options",
    [PM_CLI_READING] = "Reading options",
    [PM_CLI_LIMITS] = "Limits (N may end in K, M, G or T)",
};

enum {
    INFO = 1 << PM_CLI_INFO,
    HEAD = 1 << PM_CLI_HEAD,
    GET = 1 << PM_CLI_GET,
    STATS = 1 << PM_CLI_STATS,
    QUERY = 1 << PM_CLI_QUERY,
    MERGE = 1 << PM_CLI_MERGE,
    CONVERT = 1 << PM_CLI_CONVERT | MERGE,
    RENDER = 1 << PM_CLI_RENDER,
    INDEX = 1 << PM_CLI_INDEX,
    CACHE = 1 << PM_CLI_CACHE,
    VIEW = 1 << PM_CLI_VIEW,
    NONE = 1 << PM_CLI_COMMANDS,
    ALL = NONE - 1,
    READERS = ALL - CACHE,
    PRINTERS = HEAD | GET | QUERY,
    WRITERS = PRINTERS | CONVERT,
    SERVERS = 1 << PM_CLI_SERVE | VIEW,
};

#define SETS(kind, field) .value = PM_CLI_##kind, .offset = offsetof(pm_cli_arguments, field)

static const char verbatim_help[] = "In CSV, put no ' before text that a spreadsheet would run as a formula";

/* The flags of a group stand together. */
const pm_cli_flag pm_cli_flags[] = {
    {"json", NULL, "Print JSON", PM_CLI_OWN, INFO | STATS | CACHE, SETS(SWITCH, json)},
    {"rows", "N", "Print N rows instead of 10", PM_CLI_OWN, HEAD, SETS(NUMBER, rows), .letter = 'n', .most = INT64_MAX},
    {"rows-from", "FILE", "Take row numbers from FILE, one a line, instead of INDEX", PM_CLI_OWN, GET,
     SETS(PATH, rows_from)},
    {"where", "EXPR", "Keep the rows for which EXPR holds", PM_CLI_OWN, QUERY, SETS(TEXT, where)},
    {"box", "X0,Y0,Z0,X1,Y1,Z1", "Keep the rows whose position is within these bounds", PM_CLI_OWN, QUERY,
     SETS(REALS, box), .most = 6},
    {"polygon", "WKT", "Keep the rows whose x and y are within a POLYGON or MULTIPOLYGON", PM_CLI_OWN, QUERY,
     SETS(TEXT, polygon)},
    {"near", "X,Y,Z", "Give the rows around this point, the nearest first", PM_CLI_OWN, QUERY, SETS(REALS, near),
     .most = 3},
    {"nearest", "K", "With --near: keep the K nearest", PM_CLI_OWN, QUERY, SETS(NUMBER, nearest)},
    {"radius", "R", "With --near: keep those within this distance", PM_CLI_OWN, QUERY, SETS(REALS, radius), .most = 1},
    {"thin", "CELL", "Keep the first match in each cube of this size", PM_CLI_OWN, QUERY, SETS(POSITIVE, thin)},
    {"sample", "N", "Keep N matches, spread evenly in space", PM_CLI_OWN, QUERY, SETS(NUMBER, sample)},
    {"explain", NULL, "Print only the plan, and how much it expects to read", PM_CLI_OWN, QUERY, SETS(SWITCH, explain)},
    {"count", NULL, "Print only the number of matches", PM_CLI_OWN, QUERY, SETS(SWITCH, count)},
    {"limit", "N", "Stop after N matches", PM_CLI_OWN, QUERY, SETS(NUMBER, limit)},
    {"frame", "K", "Take only frame K of a pCache, from 0", PM_CLI_OWN, GET | QUERY, SETS(NUMBER, frame)},
    {"stats", NULL, "Also keep statistics, and the block summaries that speed up queries", PM_CLI_OWN, INDEX,
     SETS(SWITCH, stats)},
    {"spatial", NULL, "Also build the octree of points, or the reduced levels of an image", PM_CLI_OWN, INDEX,
     SETS(SWITCH, spatial)},
    {"port", "N", "Listen on port N instead of a free one", PM_CLI_OWN, SERVERS, SETS(NUMBER, port),
     .most = UINT16_MAX},
    {"labels", "FILE", "Show the texts of a .label file", PM_CLI_OWN, SERVERS, SETS(PATH, labels)},
    {"cmap", "FILE", "Colour values by a .cmap file", PM_CLI_OWN, SERVERS, SETS(PATH, cmap)},
    {"allow-origin", "ORIGIN", "Let pages from ORIGIN read the data; may be repeated", PM_CLI_OWN, SERVERS,
     SETS(LIST, origins)},
    {"no-browser", NULL, "Only print the address", PM_CLI_OWN, VIEW, SETS(SWITCH, no_browser)},
    {"output", "OUT", "Write to OUT, whose extension chooses the format", PM_CLI_OWN, MERGE | RENDER,
     SETS(PATH, output), .letter = 'o'},
    {"size", "W[xH]", "The picture's size in pixels; the default is 1024x768", PM_CLI_OWN, RENDER, SETS(TEXT, size)},
    {"up", "AXIS", "The axis that points up; by default it is guessed", PM_CLI_OWN, RENDER, SETS(CHOICE, up),
     .choices = "x y z -x -y -z"},
    {"verbatim", NULL, verbatim_help, PM_CLI_OWN, CONVERT, SETS(SWITCH, write.verbatim)},
    {"no-progress", NULL, "Show no progress bar", PM_CLI_OWN, READERS, SETS(SWITCH, no_progress)},
    {"help", NULL, "Show how to use the command", PM_CLI_OWN, ALL | NONE, SETS(SWITCH, help), .letter = 'h'},
    {"version", NULL, "Show the version", PM_CLI_OWN, NONE, SETS(SWITCH, version)},

    {"properties", "A,B,...", "Take only these properties, in this order", PM_CLI_OUTPUT, PRINTERS,
     SETS(TEXT, properties), .letter = 'p'},
    {"row-numbers", NULL, "Put each row's number first", PM_CLI_OUTPUT, PRINTERS, SETS(SWITCH, row_numbers)},
    {"output", "OUT", "Write to OUT, whose extension chooses the format", PM_CLI_OUTPUT, PRINTERS, SETS(PATH, output),
     .letter = 'o'},
    {"format", "F", "Default: table on a terminal, else csv", PM_CLI_OUTPUT, PRINTERS, SETS(CHOICE, format),
     .formats = PM_CLI_LISTINGS},
    {"verbatim", NULL, verbatim_help, PM_CLI_OUTPUT, PRINTERS, SETS(SWITCH, write.verbatim)},

    {"range", "LOW,HIGH", "The values of the first and last colour; the default is the property's range", PM_CLI_PNG,
     GET, SETS(REALS, range), .most = 2},
    {"cmap", "FILE", "Colour one property by a .cmap file instead of in grey", PM_CLI_PNG, GET, SETS(PATH, cmap)},
    {"blend", NULL, "Interpolate between the map's colours", PM_CLI_PNG, GET, SETS(SWITCH, blend)},
    {"bits", "N", "Bits of a channel; by default the fewest that lose nothing", PM_CLI_PNG, GET, SETS(CHOICE, bits),
     .choices = "8 16"},

    {"to", "FORMAT", "Write this file format, whatever the extension", PM_CLI_WRITING, WRITERS,
     SETS(CHOICE, write.format), .formats = PM_CLI_WRITABLE},
    {"encoding", "E", "The body's encoding; binary_little_endian by default", PM_CLI_WRITING, WRITERS,
     SETS(CHOICE, write.encoding), .choices = "ascii binary_little_endian binary_big_endian"},
    {"compress", "C", "Compress a ply2 body, or the whole of another file", PM_CLI_WRITING, WRITERS,
     SETS(CHOICE, write.compression), .choices = "gzip bzip2 zstd"},
    {"drop", "NAME", "Leave out ELEMENT or ELEMENT.PROPERTY; may be repeated", PM_CLI_WRITING, WRITERS,
     SETS(LIST, drop)},
    {"drop-meta", NULL, "Leave out the metadata that the format cannot hold", PM_CLI_WRITING, WRITERS,
     SETS(SWITCH, write.drop_meta)},
    {"flatten", NULL, "Write rows end to end where the format has no shapes or frames", PM_CLI_WRITING, WRITERS,
     SETS(SWITCH, write.flatten)},
    {"narrow", NULL, "Use the format's nearest type; reals round, and integers must still fit", PM_CLI_WRITING, WRITERS,
     SETS(SWITCH, write.narrow)},
    {"compatible", NULL, "Use the types that MeshLab and most programs read, with colours as bytes", PM_CLI_WRITING,
     WRITERS, SETS(SWITCH, write.compatible)},
    {"spatial-order", NULL, "Keep near points near in a PLY or ply2, so that a box or a view reads little of it",
     PM_CLI_WRITING, WRITERS, SETS(SWITCH, write.spatial_order)},
    {"keep-names", NULL, "Do not change x to position.x, and the like, to suit the format", PM_CLI_WRITING, WRITERS,
     SETS(SWITCH, write.keep_names)},
    {"left-handed", NULL, "Negate z, to or from pCache's left-handed system", PM_CLI_WRITING, WRITERS,
     SETS(SWITCH, write.left_handed)},

    {"format-in", "FORMAT", "Read this format instead of detecting it", PM_CLI_READING, READERS,
     SETS(CHOICE, read.format), .formats = PM_CLI_READABLE},
    {"name", "NAME", "The file name that standard input stands for", PM_CLI_READING, READERS, SETS(TEXT, read.name)},
    {"partial", NULL, "Read the whole rows of a body that is cut short", PM_CLI_READING, READERS,
     SETS(SWITCH, read.partial)},
    {"threads", "N", "Use N threads; the default, 0, is one for each core", PM_CLI_READING, READERS,
     SETS(NUMBER, threads), .most = 4096},
    {"charset", "NAME", "The character set of a text file, as iconv names it", PM_CLI_READING, READERS,
     SETS(TEXT, read.charset)},
    {"position", "X,Y,Z", "The properties that hold the position", PM_CLI_READING, READERS, SETS(NAMES, read.position)},
    {"color", "R,G,B", "The properties that hold the colour", PM_CLI_READING, READERS, SETS(NAMES, read.color)},
    {"color-max", "N", "The value of a colour at full intensity; by default a sample decides", PM_CLI_READING, READERS,
     SETS(POSITIVE, read.color_max)},
    {"header-row", "N|none", "CSV: the line of the column names, from 1", PM_CLI_READING, READERS,
     SETS(LINE, read.header_row)},
    {"separator", "CHAR", "CSV: what stands between cells; tab and space may be spelled out", PM_CLI_READING, READERS,
     SETS(CHARACTER, read.separator)},
    {"decimal", "CHAR", "CSV: the decimal mark, . or , which makes the other a thousands mark", PM_CLI_READING, READERS,
     SETS(CHARACTER, read.decimal)},
    {"columns", "A,B,...", "Tables: the names of the columns", PM_CLI_READING, READERS, SETS(TEXT, read.columns)},
    {"types", "NAME=TYPE,...", "Tables: the types of some columns, such as id=string,x=real32", PM_CLI_READING, READERS,
     SETS(TEXT, read.types)},
    {"file-column", "NAME[=TYPE]", "Add a property with the name of each row's file, or with a TYPE its number",
     PM_CLI_READING, READERS, SETS(TEXT, read.file_column)},
    {"common", NULL, "Many files: leave out the properties that some lack", PM_CLI_READING, READERS,
     SETS(SWITCH, read.common_only)},
    {"unpack", NULL, "Packed splats: give the properties of an ordinary splat file", PM_CLI_READING, READERS,
     SETS(SWITCH, read.unpack)},
    {"array-kind", "KIND", "NPY: what the array is, instead of what its shape suggests", PM_CLI_READING, READERS,
     SETS(CHOICE, read.array_kind), .choices = "points image volume plain"},
    {"splits", "N", "3p: stop after N vertex splits", PM_CLI_READING, READERS, SETS(NUMBER, splits)},
    {"real128-x87", NULL, "ply2: binary real128 values hold x87 80-bit numbers", PM_CLI_READING, READERS,
     SETS(SWITCH, read.real128_x87)},
    {"header", "'NAME: VALUE'", "Send this header to a URL's server; may be repeated", PM_CLI_READING, READERS,
     SETS(LIST, headers)},
    {"no-cache", NULL, "Decode into a temporary file, and keep nothing", PM_CLI_READING, READERS,
     SETS(SWITCH, read.no_cache)},
    {"verify-cache", NULL, "Check every byte of a cache entry before use", PM_CLI_READING, READERS,
     SETS(SWITCH, read.verify_cache)},
    {"cache-dir", "DIR", "The cache's folder", PM_CLI_READING, ALL, SETS(PATH, read.cache_dir)},

    {"max-cache-bytes", "N", "The size of the cache", PM_CLI_LIMITS, READERS, SETS(SIZE, read.max_cache_bytes)},
    {"max-header-bytes", "N", "The size of a header", PM_CLI_LIMITS, READERS, SETS(SIZE, read.max_header_bytes)},
    {"max-elements", "N", "The number of elements", PM_CLI_LIMITS, READERS, SETS(SIZE, read.max_elements)},
    {"max-properties", "N", "The number of properties", PM_CLI_LIMITS, READERS, SETS(SIZE, read.max_properties)},
    {"max-line-bytes", "N", "The length of a line of text", PM_CLI_LIMITS, READERS, SETS(SIZE, read.max_line_bytes)},
    {"max-decoded-bytes", "N", "The size of a decoded body", PM_CLI_LIMITS, READERS,
     SETS(SIZE, read.max_decoded_bytes)},
    {0},
};

_Static_assert(sizeof pm_cli_flags / sizeof *pm_cli_flags <= PM_CLI_MAX_FLAGS, "the parser has a mark for each flag");

const char *pm_cli_choices(const pm_cli_flag *flag) {
    static char names[512];
    const plymap_format *format;
    for (size_t i = 0, used = 0; flag->formats && (format = plymap_format_at(i)); i++)
        if (flag->formats == PM_CLI_READABLE   ? format->readable
            : flag->formats == PM_CLI_WRITABLE ? format->writable
                                               : format->listing)
            used += (size_t)snprintf(names + used, sizeof names - used, "%s%s", used ? " " : "", format->name);
    return flag->formats ? names : flag->choices;
}

const pm_cli_note pm_cli_variables[] = {
    {"PLYMAP_CACHE_DIR", "The cache's folder, instead of $XDG_CACHE_HOME/plymap or ~/.cache/plymap"},
    {"PLYMAP_CACHE_LIMIT", "The default of --max-cache-bytes"},
    {"PLYMAP_HTTP_TIMEOUT", "The seconds for which a URL's server may be silent, instead of 30"},
    {"SSL_CERT_FILE", "The certificates to trust for https://, instead of the system's"},
    {"AWS_*", "The keys, profile, region and endpoint for s3://, as Amazon's tools read them"},
    {"BROWSER", "The program that view starts, instead of xdg-open"},
    {0},
};

const pm_cli_note pm_cli_exit_codes[] = {
    {"0", "Success, perhaps with warnings"},
    {"1", "A bad file, or a failed read or write"},
    {"2", "Bad usage, which includes an unknown name and an index out of range"},
    {0},
};
