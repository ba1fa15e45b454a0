# Builds a wheel and an archive for each platform, and attaches them to a draft release of the tag.
name: Release
on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      matrix:
        include:
          - { runner: ubuntu-latest, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-latest, target: aarch64-apple-darwin }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          rust-toolchain: "1.95"
          # The glibc of RHEL 8, which many clusters run.
          manylinux: "2_28"
          args: --profile dist --out wheels
      - name: Install the wheel, and launch from it
        run: |
          python -m venv "$RUNNER_TEMP/venv"
          "$RUNNER_TEMP/venv/bin/pip" install --no-index wheels/*.whl
          cd "$(mktemp -d)"
          "$RUNNER_TEMP/venv/bin/pipeyard" init
          "$RUNNER_TEMP/venv/bin/pipeyard" launch read-stats --input examples/read-stats/samplesheet.csv
      - name: Pack the same binary as an archive
        env:
          NAME: pipeyard-${{ github.ref_name }}-${{ matrix.target }}
        run: |
          mkdir "$NAME" dist
          cp "$RUNNER_TEMP/venv/bin/pipeyard" LICENSE README.md "$NAME"
          tar -czf "dist/$NAME.tar.gz" "$NAME"
          cp wheels/*.whl dist
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist

  draft:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
        run: |
          sha256sum -- *.whl *.tar.gz >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft -- *.whl *.tar.gz SHA256SUMS
