blueprint:
  name: Report when a batch ends
  description: Makes a PDF and a CSV of the time in which a signal was on.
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
      description: If empty, the instrument's enabled channels and counters.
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
      default:
      selector:
        number: { mode: box, step: any }
    high:
      name: High limit
      default:
      selector:
        number: { mode: box, step: any }
    email:
      name: E-mail to
      description: Recipients of the SMTP integration, who get the PDF attached.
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
        What else to do. The variable `report` holds the action's response, such as the
        path `report.pdf`.
      default: []
      selector:
        action:

mode: queued

variables:
  email: !input email

# A batch can also end during an outage or a restart. `only_new` tells whether one has.
triggers:
  - trigger: state
    entity_id: !input signal
    to: "off"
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
    response_variable: report
  - condition: "{{ report != {} }}"
  - if: "{{ email != [] }}"
    then:
      - action: smtp.send_message
        target:
          entity_id: !input email
        data:
          title: "{{ report.title }} ({{ report.start[:10] }})"
          message: "{{ report.title }}: {{ report.start[:16] }} - {{ report.end[:16] }}"
          attachments:
            - media_source: "{{ report.pdf_media }}"
  - sequence: !input notify
