/* The table of formats, a line each: its name, its extensions, its decoder, its encoder and its flags.
 *
 * DECODER(x) stands for `pm_x_decoder`, ENCODER(x) for `pm_x_encoder`, and NONE for one that is lacking. LISTING and
 * PRINTABLE are the fields of plymap_format. Where two formats are equally likely, the earlier one wins. Whoever
 * includes this file defines those macros, and so picks what to make of it. */
FORMAT("ply2", ".ply2", DECODER(ply2), ENCODER(ply2), 0)
FORMAT("ply", ".ply", DECODER(ply), ENCODER(ply), 0)
FORMAT("pcache", ".pcache", DECODER(pcache), ENCODER(pcache), 0)
FORMAT("3pb", ".3pb", DECODER(3pb), ENCODER(3pb), 0)
FORMAT("3pj", ".3pj", DECODER(3pj), ENCODER(3pj), 0)
FORMAT("speck", ".speck", DECODER(speck), ENCODER(speck), 0)
FORMAT("label", ".label", DECODER(label), ENCODER(label), 0)
FORMAT("cmap", ".cmap", DECODER(cmap), ENCODER(cmap), 0)
FORMAT("las", ".las", DECODER(las), NONE, 0)
FORMAT("table", ".txt", NONE, ENCODER(aligned), LISTING | PRINTABLE)
FORMAT("csv", ".csv", DECODER(csv), ENCODER(csv), LISTING | PRINTABLE)
FORMAT("jsonl", ".jsonl .ndjson", NONE, ENCODER(jsonl), LISTING | PRINTABLE)
FORMAT("npy", ".npy", DECODER(npy), ENCODER(npy), LISTING)
FORMAT("raw", ".raw .bin", NONE, ENCODER(raw), LISTING)
#ifdef PM_HAVE_PNG
FORMAT("png", ".png", DECODER(png), ENCODER(png), LISTING)
#endif
#ifdef PM_HAVE_TIFF
FORMAT("tiff", ".tif .tiff .btf", DECODER(tiff), NONE, 0)
#endif
