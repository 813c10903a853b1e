blueprint:
  name: Notify on a recorder alarm
  description: >-
    Sends a message when an alarm is raised or a probe fails, and when an instrument is
    lost or back. A message that fails is sent again. After saving, choose "Run actions"
    in the menu to send every recipient a test message.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    alarm_events:
      name: Instruments
      description: >-
        Leave this empty for all instruments, or choose the alarm event entity of each one
        that you want.
      default: []
      selector:
        entity:
          multiple: true
          filter:
            integration: paperless_recorder
            domain: event
    phones:
      name: Phones
      description: Phones with the companion app. Their notification has buttons to acknowledge.
      default: []
      selector:
        device:
          multiple: true
          filter:
            integration: mobile_app
    recipients:
      name: Other recipients
      description: Notify entities, such as the recipients of the SMTP integration or a chat.
      default: []
      selector:
        entity:
          multiple: true
          filter:
            domain: notify
    repeat_on_phones:
      name: Repeat on phones
      description: >-
        Only an acknowledgement proves that a phone has shown an alarm. So it is sent again
        after 2, 10 and 30 minutes, and then hourly while it is on.
      default: true
      selector:
        boolean:
    remind_every:
      name: Remind every
      description: >-
        How often every recipient is reminded of an unacknowledged alarm or a lost instrument.
        0 means never.
      default:
        minutes: 0
      selector:
        duration:
    event_types:
      name: Events
      description: What to send a message for.
      default: [alarm_raised, probe_failed]
      selector:
        select:
          multiple: true
          options:
            - { value: alarm_raised, label: Alarm raised }
            - { value: alarm_cleared, label: Alarm cleared }
            - { value: probe_failed, label: Probe failed }
            - { value: probe_recovered, label: Probe recovered }
    warnings:
      name: Warnings
      description: Whether warnings get a message too, or only alarms.
      default: true
      selector:
        boolean:
    lost_after:
      name: Lost after
      description: How long an instrument may be silent or paused before you are notified.
      default:
        minutes: 2
      selector:
        duration:
    notify:
      name: Notification
      description: >-
        Further actions to run with each message, which can use the variables `instrument` and
        `message`. By default, a notification is shown in Home Assistant.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ instrument }}"
            # Notifications are Markdown, and a name must stay a name.
            message: '{{ message | regex_replace("([][*_`<>!#~&|@\\\\]|:(?=//)|(?<=[wW]{3})[.])", "\\\\\\1") }}'
      selector:
        action:

mode: parallel
max: 200

variables:
  phones: !input phones
  recipients: !input recipients
  # "Run actions" has no trigger, and sends a test message.
  notification: "{{ trigger.notification | default(none) }}"
  event: "{{ trigger.event_type | default('test') }}"

triggers:
  - trigger: paperless_recorder.alarm_raised
    target: &instruments
      entity_id: !input alarm_events
    options: &events
      event_types: !input event_types
      warnings: !input warnings
  - trigger: paperless_recorder.alarm_cleared
    target: *instruments
    options: *events
  - trigger: paperless_recorder.alarm_unanswered
    target: *instruments
    options:
      for: !input remind_every
      losses: true
      warnings: !input warnings
  - trigger: paperless_recorder.instrument_lost
    target: *instruments
    options: &loss
      for: !input lost_after
  - trigger: paperless_recorder.instrument_back
    target: *instruments
    options: *loss

actions:
  - action: paperless_recorder.send_notification
    continue_on_error: true
    data:
      notification: "{{ notification }}"
      phones: !input phones
      recipients: !input recipients
      repeat_on_phones: !input repeat_on_phones
    response_variable: sent
  - variables:
      instrument: "{{ trigger.instrument if notification else sent.title }}"
      message: "{{ trigger.message if notification else sent.message }}"
  - sequence: !input notify
