name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/test.yml

  release:
    needs: test
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
      - name: Hold the tag against the manifest's version
        run: test "$GITHUB_REF_NAME" = "v$(jq -r .version custom_components/paperless_recorder/manifest.json)"
      - run: gh release create "$GITHUB_REF_NAME" "$(scripts/release)" --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
