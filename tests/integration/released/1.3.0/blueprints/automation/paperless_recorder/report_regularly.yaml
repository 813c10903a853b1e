blueprint:
  name: Daily, weekly or monthly report
  description: >-
    Makes a PDF and a CSV of the last whole day, week or month, and can send the PDF by
    e-mail. A report that was due while Home Assistant was off is made when it starts.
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
      description: A week's report is made on Monday, and a month's on the first of the next month.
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
      description: Leave this empty for all enabled channels and counters of the instrument.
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

variables:
  at: !input at
  every: !input every
  after_start: "{{ trigger.platform == 'homeassistant' }}"
  # The days on which the periods end: the latest and, after a start, up to 30 more that
  # were due since the last run.
  ends: >-
    {% set time = (states(at) if at[0].isalpha() else at) if after_start else "00:00" %}
    {% set last_run = this.attributes.get("last_triggered") if after_start %}
    {% set found = namespace(days=[]) %}
    {% for back in range(400) %}
      {% set due = today_at(time) - timedelta(days=back) %}
      {% if due <= now() and (not found.days or (last_run and due > last_run))
         and {"day": true, "week": due.weekday() == 0, "month": due.day == 1}[every] %}
        {% set found.days = [due.date() | string] + found.days %}
      {% endif %}
    {% endfor %}
    {{ found.days[-31:] }}

triggers:
  - trigger: time
    at: !input at
  - trigger: homeassistant
    event: start

conditions:
  - "{{ after_start or ends == [now().date() | string] }}"

actions:
  - repeat:
      for_each: "{{ ends }}"
      sequence:
        - variables:
            # Local midnights, so a day of summer time's change has 23 or 25 hours.
            end: "{{ repeat.item }} 00:00"
            start: >-
              {% set last = as_datetime(end) - timedelta(days=1) %}
              {% set back = {"day": 0, "week": 6, "month": last.day - 1}[every] %}
              {{ (last - timedelta(days=back)).date() }} 00:00
        - action: paperless_recorder.create_report
          data:
            device_id: !input instrument
            start: "{{ start }}"
            end: "{{ end }}"
            only_new: "{{ after_start }}"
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
