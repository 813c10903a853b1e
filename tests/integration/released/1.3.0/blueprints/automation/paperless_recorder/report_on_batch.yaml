blueprint:
  name: Report when a batch ends
  description: >-
    When the batch signal goes off, makes a PDF and a CSV of the time in which it was on,
    and can send the PDF by e-mail.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    instrument:
      name: Instrument
      selector:
        device:
          integration: paperless_recorder
    signal:
      name: Batch signal
      description: The entity that is on while a batch runs.
      selector:
        entity:
          filter:
            domain: [binary_sensor, switch, input_boolean]
    channels:
      name: Channels
      description: Leave this empty for all enabled channels and counters of the instrument.
      default: []
      selector:
        entity:
          multiple: true
          filter:
            domain: [sensor, number]
    title:
      name: Title
      default: Batch report
      selector:
        text:
    low:
      name: Low limit
      description: Leave both limits empty to judge each channel by its own range.
      # With a default of null, the form shows no number field.
      default: ""
      selector:
        number: { mode: box, step: any }
    high:
      name: High limit
      default: ""
      selector:
        number: { mode: box, step: any }
    interval:
      name: Interval
      description: If set, the CSV is a table to plot, with a row for each interval.
      default:
      selector:
        duration:
    comment:
      name: Comment
      description: A text that the PDF prints above the line to sign.
      default: ""
      selector:
        text:
          multiline: true
    email:
      name: E-mail to
      description: Recipients of the SMTP integration. They are sent the PDF, or the CSV if there is no PDF.
      default: []
      selector:
        entity:
          multiple: true
          filter:
            integration: smtp
            domain: notify
    notify:
      name: Other message
      description: >-
        Further actions to run after each report. They can use the variable `report`, such as
        `report.verdict` or the path `report.pdf`.
      default: []
      selector:
        action:

mode: queued

# A batch can also end during an outage or a restart. `only_new` tells whether one has.
# The call at "on" has the batch lines read, so that even a short batch names its lot.
triggers:
  - trigger: state
    entity_id: !input signal
    to: ["on", "off"]
  - trigger: homeassistant
    event: start

actions:
  - action: paperless_recorder.create_report
    data:
      device_id: !input instrument
      during: !input signal
      only_new: true
      channels: !input channels
      title: !input title
      low: !input low
      high: !input high
      interval: !input interval
      comment: !input comment
      email: !input email
    response_variable: report
  - condition: "{{ report != {} }}"
  - sequence: !input notify
