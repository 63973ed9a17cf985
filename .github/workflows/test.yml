name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: ubuntu-latest, python: "3.11", command: .ci/run }
          - { system: macos-latest, python: "3.13", command: python run.py test }
          - { system: windows-latest, python: "3.12", command: python run.py test }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    env:
      EXONB_REQUIRE_BROWSER: "1"
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0  # tests/released reads the releases from git's history.
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      - run: ${{ matrix.command }}
