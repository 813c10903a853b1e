name: Hardware report
description: Tell how the integration works with your instrument, well or badly.
labels: [hardware]
body:
  - type: markdown
    attributes:
      value: >-
        The integration is tested against a simulator, so every report from a real instrument
        counts. First choose **Configure > Check instrument** on its entry, and then **Download
        diagnostics** from the entry's menu.
  - type: input
    id: instrument
    attributes:
      label: Instrument
      description: The model on the nameplate, and the software version on the screen.
    validations:
      required: true
  - type: input
    id: connection
    attributes:
      label: Connection
      description: Ethernet, or the make and mode of the adapter or gateway.
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: >-
        Drop the file here. Password, host, serial number and batch texts are redacted.
        Measurements and channel names are not. If the instrument cannot be added, give the
        message instead.
    validations:
      required: true
  - type: textarea
    id: screen
    attributes:
      label: Compared with the screen
      description: The values that the check asked you to compare, and what the screen showed.
  - type: textarea
    id: writes
    attributes:
      label: Anything else
      description: What you wrote to the instrument, and which guesses in docs/assumptions.md you tried.
