name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0  # tests/released reads the releases from git's history.
      - uses: actions/setup-python@v7
        with:
          # The last is the default, and .ci/run finds the other.
          python-version: |
            3.14
            3.11
          cache: pip
          cache-dependency-path: constraints.txt
      - run: .ci/run

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: macos-latest, python: "3.13" }
          - { system: windows-latest, python: "3.12" }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    env:
      EXONB_REQUIRE_BROWSER: "1"
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: python run.py test pytest build site
