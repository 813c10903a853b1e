blueprint:
  name: Notify on a recorder alarm
  description: >-
    Sends a message when an alarm is raised or a probe fails, and when an instrument is
    lost or back.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    alarm_events:
      name: Instruments
      description: The alarm event entity of each instrument to watch. If empty, all.
      default: []
      selector:
        entity:
          multiple: true
          filter:
            integration: paperless_recorder
            domain: event
    phones:
      name: Phones
      description: Companion apps, whose notification has a button to acknowledge.
      default: []
      selector:
        device:
          multiple: true
          filter:
            integration: mobile_app
    recipients:
      name: Other recipients
      description: Such as e-mail addresses or chats.
      default: []
      selector:
        entity:
          multiple: true
          filter:
            domain: notify
    remind_every:
      name: Remind every
      description: Repeats the message until the alarm is acknowledged. 0 is off.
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
      description: How long an instrument may stay silent or paused before that is told.
      default:
        minutes: 2
      selector:
        duration:
    notify:
      name: Notification
      description: >-
        What else to do. The variables `instrument` and `message` hold the texts. The default
        shows a notification in Home Assistant.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ instrument }}"
            # Notifications are Markdown, and a name must stay a name.
            message: '{{ message | regex_replace("([][*_`<>!#~\\\\])", "\\\\\\1") }}'
      selector:
        action:

mode: parallel
max: 200

variables:
  phones: !input phones
  recipients: !input recipients
  instrument: "{{ trigger.instrument }}"
  message: "{{ trigger.message }}"
  event: "{{ trigger.event_type }}"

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
      warnings: !input warnings
  - trigger: paperless_recorder.instrument_lost
    target: *instruments
    options: &loss
      for: !input lost_after
  - trigger: paperless_recorder.instrument_back
    target: *instruments
    options: *loss

# One way that fails must not keep the message from the others.
actions:
  - parallel:
      - sequence: !input notify
      - if: "{{ recipients | count > 0 }}"
        then:
          - action: notify.send_message
            target:
              entity_id: "{{ recipients }}"
            data:
              message: "{{ message }}"
      - repeat:
          # A phone that is gone ends the run with an error, so it comes last.
          for_each: >-
            {% set actions = phones | map("device_attr", "name") | map("string")
               | map("slugify") | map("regex_replace", "^", "notify.mobile_app_") | list %}
            {{ actions | select("in", trigger.phone_actions) | list
               + actions | reject("in", trigger.phone_actions) | list }}
          sequence:
            - action: "{{ repeat.item }}"
              continue_on_error: true
              data:
                message: "{{ message }}"
                data:
                  actions: "{{ trigger.buttons }}"
                  priority: high
                  ttl: 0
