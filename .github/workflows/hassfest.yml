name: hassfest

on:
  push:
    branches: [main]
  pull_request:
  # Its rules change with Home Assistant.
  schedule:
    - cron: "17 4 * * 1"

permissions:
  contents: read

jobs:
  hassfest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - name: Leave only the integration, since hassfest checks every manifest it finds
        run: rm -r tools
      - uses: home-assistant/actions/hassfest@master
