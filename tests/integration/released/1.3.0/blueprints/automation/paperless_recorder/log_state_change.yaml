blueprint:
  name: Log in the recorder's event list
  description: Adds a line to an instrument's event list when an entity changes its state.
  domain: automation
  homeassistant:
    min_version: 2026.10.4
  input:
    instrument:
      name: Instrument
      description: A LOGOSCREEN 600, an mTRON or a DataVU 5.
      selector:
        device:
          filter:
            integration: paperless_recorder
    entities:
      name: Entities
      description: The entities whose changes are logged.
      selector:
        entity:
          multiple: true
    text:
      name: Text
      description: The line to log. A DataVU 5 refuses one of more than 20 characters.
      default: "{{ trigger.to_state.name }}: {{ trigger.to_state.state }}"
      selector:
        template:
    group:
      name: Group
      description: The instrument's group whose event list gets the line.
      default: 1
      selector:
        number:
          min: 1
          max: 9
          mode: box

mode: queued
max: 100

triggers:
  - trigger: state
    entity_id: !input entities
    not_from: unavailable
    not_to: [unavailable, unknown]

conditions:
  - "{{ trigger.from_state is not none and trigger.to_state is not none }}"

actions:
  - action: paperless_recorder.log_event
    data:
      device_id: !input instrument
      text: !input text
      group: !input group
