library_sources += files(
  'header.c',
  'meta.c',
  'pcache.c',
  'ply.c',
  'ply2.c',
  'subspecs.c',
  'survey_notes.c',
  'write.c',
  'x87.c',
)
