name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    container: debian:stable  # .ci/run installs Debian's Apertium and CG-3
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
