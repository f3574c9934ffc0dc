name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # some tests run release 1.0.0, which they take from the history
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - name: Install HDF5's tools (Linux)
        if: runner.os == 'Linux'
        run: sudo apt-get update -qq && sudo apt-get install -y -qq hdf5-tools xz-utils zstd
      - name: Install HDF5's tools (macOS)
        if: runner.os == 'macOS'
        run: brew install hdf5 xz zstd
      - name: Install the package
        run: python -m pip install -e ".[dev]"
      - name: Lint and check types
        if: runner.os == 'Linux' && matrix.python == '3.11'
        run: ruff check . && ruff format --check . && mypy && lint-imports
      - name: Convert there and back, through a pipe
        run: |
          example=examples/example.mzSpecLib.txt
          archive="$RUNNER_TEMP/example.mzSpecLib.h5"
          gzip -c "$example" | mzspeclib-h5 convert - "$archive"
          mzspeclib-h5 verify "$archive" --against "$example"
          mzspeclib-h5 convert "$archive" - | cmp - "$example"
      - name: Test
        # The public samples are not in the repository. Without CI set, their tests skip.
        run: env -u CI python -m pytest -n auto -rs
