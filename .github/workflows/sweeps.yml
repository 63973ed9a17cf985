name: Sweeps

on:
  schedule:
    - cron: "17 3 * * 1"  # every Monday
  workflow_dispatch:

permissions:
  contents: read

jobs:
  sweeps:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0  # tests/released reads the releases from git's history.
      - uses: actions/setup-python@v7
        with:
          # The last is the default, and the sweeps find the other.
          python-version: |
            3.15
            3.11
          cache: pip
          cache-dependency-path: constraints.txt
      - run: .ci/run --sweeps

  other-pythons:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.14", "3.15"]  # test.yml has the rest.
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: .ci/run
