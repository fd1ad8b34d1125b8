# SPDX-License-Identifier: GPL-2.0
#
# This file passes actionlint, but has not run on GitHub.

name: test

on:
  push:
  pull_request:
  # Debian's mirror and its kernels change when the project does not.
  schedule:
    - cron: '17 4 * * 1'
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Install debootstrap, which knows Debian's mirror
        run: sudo apt-get update && sudo apt-get install -y debootstrap
      # Every run starts from an empty cache, as the full one is larger than GitHub keeps.
      - name: Run make test
        run: sudo env ASHMEM_CACHE=/mnt/ashmem-linux .ci/run
      - name: Keep the suites' output
        if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: logs
          path: build/test/*.log
