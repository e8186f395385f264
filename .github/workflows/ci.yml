name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: Node ${{ matrix.node }}
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        node: ['20.19', '22', '24', '26']
    # The tests take their expected values from Debian 12's Mercurial, evolve and proxies, which .ci/run installs.
    container:
      image: node:${{ matrix.node }}-bookworm
      # --init reaps the processes that tests kill. The tests of containers call unshare and mount, which need --privileged.
      options: --init --privileged
    steps:
      - uses: actions/checkout@v5
      - run: .ci/run
