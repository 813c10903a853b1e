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

# The wait after a start must not hold up an alarm.
mode: parallel
max: 100

variables:
  alarm_events: !input alarm_events
  event_types: !input event_types
  lost_after: !input lost_after

triggers:
  - id: event
    trigger: event.received
    target:
      entity_id: !input alarm_events
    options:
      event_type: [alarm_raised, alarm_cleared, probe_failed, probe_recovered]
  - id: lost
    trigger: state
    entity_id: !input alarm_events
    to: unavailable
    for: !input lost_after
  - id: back
    trigger: state
    entity_id: !input alarm_events
    from: unavailable
    not_to: unavailable
  # An instrument that is off at the start never changes its state.
  - id: start
    trigger: homeassistant
    event: start

conditions:
  - >-
    {% if trigger.id == "event" %}
      {# One event of a poll speaks for all. #}
      {{ (trigger.to_state.attributes.poll | selectattr("event_type", "in", event_types)
          | map(attribute="point") | list)[:1] == [trigger.to_state.attributes.point] }}
    {% elif trigger.id == "back" %}
      {% set delay = timedelta(**lost_after) if lost_after is mapping
                     else as_timedelta(lost_after | string) %}
      {{ trigger.to_state is not none
         and now() - trigger.from_state.last_changed >= delay }}
    {% else %}
      {{ expand(alarm_events) | selectattr("state", "eq", "unavailable") | list != [] }}
    {% endif %}

actions:
  - variables:
      began: "{{ now().timestamp() }}"
  - if: "{{ trigger.id == 'start' }}"
    then:
      - delay: !input lost_after
  - repeat:
      for_each: >-
        {% if trigger.id == "start" %}
          {{ expand(alarm_events) | selectattr("state", "eq", "unavailable")
             | selectattr("last_changed", "le", as_datetime(began))
             | map(attribute="entity_id") | list }}
        {% else %}
          {{ [trigger.entity_id] }}
        {% endif %}
      sequence:
        - variables:
            event: >-
              {{ trigger.to_state.attributes.event_type if trigger.id == "event"
                 else trigger.id | replace("start", "lost") }}
            instrument: "{{ device_name(repeat.item) }}"
            message: >-
              {% if event == "lost" %}
                {{ instrument }}: connection lost. Its alarms are not seen.
              {% elif event == "back" %}
                {{ instrument }}: connection is back.
              {% else %}
                {{ instrument }}: {{ trigger.to_state.attributes.poll
                   | selectattr("event_type", "in", event_types)
                   | map(attribute="summary") | join("; ") }}
              {% endif %}
        - sequence: !input notify
