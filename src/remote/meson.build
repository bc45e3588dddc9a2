library_sources += files(
  'aws.c',
  'callback.c',
  'http_file.c',
  'listing.c',
  'probe.c',
  'profile.c',
  'reply.c',
  'resource.c',
  's3_folder.c',
  'sha256.c',
  'signature.c',
  'url.c',
)
library_sources += curl.found() ? files('download.c', 'failure.c', 'session.c', 'transfer.c') : files('no_curl.c')
