name: CI

on:
  push:
    branches: [main]
  pull_request:

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install
      - run: bash .ci/rust

  python:
    runs-on: ubuntu-latest
    # Debian packages a CPU build of PyTorch.
    container: rust:1-bookworm
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install
      - run: bash .ci/python
