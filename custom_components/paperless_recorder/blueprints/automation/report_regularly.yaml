blueprint:
  name: Daily, weekly or monthly report
  description: Makes a PDF and a CSV of the last whole day, week or month.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    instrument:
      name: Instrument
      selector:
        device:
          integration: paperless_recorder
    every:
      name: Period
      description: A week is reported on Monday, and a month on the first of the next.
      default: day
      selector:
        select:
          options:
            - { value: day, label: Day }
            - { value: week, label: Week }
            - { value: month, label: Month }
    at:
      name: Time
      default: "06:00:00"
      selector:
        time:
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
      default: ""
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
      description: Recipients of the SMTP integration, who get the PDF, or else the CSV.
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

variables:
  email: !input email
  every: !input every
  # Local midnights, so a day of summer time's change has 23 or 25 hours.
  end: >-
    {% set back = {"day": 0, "week": now().weekday(), "month": now().day - 1}[every] %}
    {{ (today_at() - timedelta(days=back)).date() }} 00:00
  start: >-
    {% set last = as_datetime(end) - timedelta(days=1) %}
    {% set back = {"day": 0, "week": 6, "month": last.day - 1}[every] %}
    {{ (last - timedelta(days=back)).date() }} 00:00

triggers:
  - trigger: time
    at: !input at

conditions:
  - "{{ as_datetime(end).date() == now().date() }}"

actions:
  - action: paperless_recorder.create_report
    data:
      device_id: !input instrument
      start: "{{ start }}"
      end: "{{ end }}"
      channels: !input channels
      title: !input title
      low: !input low
      high: !input high
    response_variable: report
  - if: "{{ email != [] }}"
    then:
      - action: smtp.send_message
        target:
          entity_id: !input email
        data:
          title: "{{ report.title }} ({{ report.start[:10] }})"
          message: >-
            {{ report.title }}: {{ report.start[:16] }} - {{ report.end[:16] }}
            {{ "" if report.pdf else report.notes | join(" ") }}
          attachments:
            - media_source: "{{ report.pdf_media or report.csv_media }}"
  - sequence: !input notify
