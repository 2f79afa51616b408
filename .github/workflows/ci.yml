name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    # Debian, since .ci/run installs Chromium with apt, and Ubuntu has it only as a snap.
    runs-on: ubuntu-latest
    container:
      image: python:${{ matrix.python }}-bookworm
      options: --init
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.14"]
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run
