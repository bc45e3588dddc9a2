name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # The scripts install Debian's packages, and the formatter's output depends on its version.
    container:
      image: debian:12
      # ThreadSanitizer, io_uring and Chromium make system calls that the default profile refuses.
      options: --init --security-opt seccomp=unconfined
    timeout-minutes: 60
    steps:
      # Without Git, the checkout is not a repository, and the linters have no list of files.
      - run: apt-get update && apt-get install -y --no-install-recommends git ca-certificates
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
