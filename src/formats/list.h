/* The table of formats, a line each. Whoever includes it defines the four macros, and so picks what to make of it.
 * DECODER(x) stands for `pm_x_decoder` and ENCODER(x) for `pm_x_encoder`. The last column has the flags of a
 * plymap_format. Where two formats are equally likely, the earlier one wins. */
FORMAT("ply2", ".ply2", DECODER(ply2), ENCODER(ply2), 0)
FORMAT("ply", ".ply", DECODER(ply), ENCODER(ply), 0)
FORMAT("pcache", ".pcache", DECODER(pcache), ENCODER(pcache), 0)
FORMAT("3pb", ".3pb", DECODER(3pb), ENCODER(3pb), 0)
FORMAT("3pj", ".3pj", DECODER(3pj), ENCODER(3pj), 0)
FORMAT("speck", ".speck", DECODER(speck), ENCODER(speck), 0)
FORMAT("label", ".label", DECODER(label), ENCODER(label), 0)
FORMAT("cmap", ".cmap", DECODER(cmap), ENCODER(cmap), 0)
FORMAT("csv", ".csv", DECODER(csv), ENCODER(csv), 0)
