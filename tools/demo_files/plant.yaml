views:
  - title: Feed and blueprints
    path: plant
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - { type: heading, heading: "Feed: the recorder follows the slider" }
          - type: entities
            entities:
              - input_number.cellar_temperature
              - { entity: number.logoscreen_600_external_inputs_external_analog_input_1, name: Recorder }
      - type: grid
        cards:
          - { type: heading, heading: Blueprints }
          - type: entities
            entities:
              - script.start_batch
              - { entity: switch.logoscreen_600_external_inputs_external_digital_input_1, name: Batch running }
              - { entity: input_boolean.cellar_door, name: Cellar door (logged) }
              - { entity: text.logoscreen_600_texts_event_text_group_1, name: Last event }
              - { entity: event.logoscreen_600_alarm_event, name: Last alarm }
