blueprint:
  name: Notify on a recorder alarm
  description: Sends a message when an alarm is raised or a probe fails.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    alarm_events:
      name: Instruments
      description: The alarm event entity of each instrument to watch.
      selector:
        entity:
          multiple: true
          filter:
            integration: paperless_recorder
            domain: event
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
    notify:
      name: Notification
      description: >-
        What to do. The variables `instrument` and `message` hold the texts. The default
        shows a notification in Home Assistant.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ instrument }}"
            # Notifications are Markdown, and a name must stay a name.
            message: '{{ message | regex_replace("([][*_`<>!#~\\\\])", "\\\\\\1") }}'
      selector:
        action:

mode: queued
max: 100

variables:
  event_types: !input event_types
  event: "{{ trigger.to_state.attributes.event_type }}"
  instrument: "{{ device_name(trigger.entity_id) }}"
  message: >-
    {{ trigger.to_state.attributes.name }}: {{ event | replace("_", " ") }}
    {%- if trigger.to_state.attributes.error is defined %}
    ({{ trigger.to_state.attributes.error | replace("_", " ") }})
    {%- endif %}

triggers:
  # After a restart or reconnect, the entity comes back with its last event.
  - trigger: state
    entity_id: !input alarm_events
    not_from: unavailable
    not_to: [unavailable, unknown]

conditions:
  - "{{ trigger.from_state is not none and event in event_types }}"

actions: !input notify
