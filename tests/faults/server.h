/* A web server for the C tests, with ranges and nothing else. */
#pragma once

/* Serves the test's folder on loopback until the test ends, and returns the URL of that folder, with its slash. It
 * forks, so call it before any threads start. */
const char *serve_test_folder(void);
