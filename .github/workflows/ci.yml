name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

defaults:
  run:
    shell: bash

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - run: sudo apt-get update && sudo apt-get install --yes redis-server postgresql pgbouncer
      # For Valkey, PostgreSQL 18 and cargo-deny.
      - uses: mamba-org/setup-micromamba@v2
      - run: bash .ci/run
      - run: npm run test:install:git

  # Apart from `check`, since a new advisory can fail it with no change of ours.
  advisories:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v2
      - run: npm run deny -- advisories

  minimum-rust:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - run: |
          version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
          rustup toolchain install --profile minimal --no-self-update "$version"
          cargo "+$version" check --locked

  platform:
    name: ${{ matrix.platform }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { platform: linux-x64-gnu, runner: ubuntu-24.04 }
          - { platform: linux-x64-musl, runner: ubuntu-24.04 }
          - { platform: linux-arm64-gnu, runner: ubuntu-24.04-arm }
          - { platform: linux-arm64-musl, runner: ubuntu-24.04-arm }
          - { platform: darwin-arm64, runner: macos-15 }
          - { platform: darwin-x64, runner: macos-15-intel }
          - { platform: win32-x64-msvc, runner: windows-2025 }
    env:
      PLATFORM: ${{ matrix.platform }}
    steps:
      # The fixtures are compared byte for byte.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - run: rustup update --no-self-update stable && rustup default stable
      # For Zig, which links the Linux binaries.
      - uses: mamba-org/setup-micromamba@v2
        if: runner.os == 'Linux'

      - name: Build
        run: |
          node scripts/build.mjs --platform "$PLATFORM"
          node scripts/build.mjs --platform "$PLATFORM" --test-panics

      - name: Test on glibc
        if: endsWith(matrix.platform, '-gnu')
        run: |
          sudo apt-get update && sudo apt-get install --yes redis-server postgresql pgbouncer
          npm ci
          node --test --test-concurrency=1 __test__/*.test.mjs

      - name: Test on Alpine
        if: endsWith(matrix.platform, '-musl')
        run: |
          docker run --rm --init --volume "$PWD:/repo" --workdir /repo node:24-alpine sh -ec '
            apk add --no-cache redis postgresql pgbouncer openssl tar util-linux-misc
            npm ci
            node --test --test-concurrency=1 __test__/*.test.mjs'

      - name: Test on macOS
        if: runner.os == 'macOS'
        run: |
          brew install redis postgresql@17 pgbouncer
          npm ci
          node --test --test-concurrency=1 __test__/*.test.mjs

      - name: Test on Windows, which has no Redis and no signals
        if: runner.os == 'Windows'
        run: |
          npm ci
          node --test __test__/{diff,format,limits,loader,install,verify-chains,verify-input,verify-tampering}.test.mjs

      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.platform }}
          path: formbricks-audit-log.${{ matrix.platform }}.node
          if-no-files-found: error

  publish:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [check, advisories, minimum-rust, platform]
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    environment: npm
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - uses: actions/download-artifact@v7
        with:
          path: artifacts
          merge-multiple: true

      - name: Pack
        run: |
          version=$(node -p 'require("./package.json").version')
          if [[ $GITHUB_REF_NAME != "v$version" ]]; then
            echo "::error::The tag is $GITHUB_REF_NAME, but package.json says $version"
            exit 1
          fi
          # Provenance is refused unless the package names the repository that built it.
          npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
          npm ci
          npx napi create-npm-dirs
          npx napi artifacts

      # The main package is last, so nobody can install it before its binaries. A second run resumes the first.
      - name: Publish
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry=$(npm config get registry)
          if [[ -n $NPM_TOKEN ]]; then npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"; fi
          if [[ $GITHUB_REF_NAME == *-* ]]; then export NPM_CONFIG_TAG=next; fi
          export NPM_CONFIG_PROVENANCE=true NPM_CONFIG_ACCESS=public
          npx napi pre-publish --tag-style npm --no-gh-release
          npm publish "$(node scripts/pack.mjs --main)"
