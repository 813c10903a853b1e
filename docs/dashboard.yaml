# Paste this into a new dashboard's raw configuration editor. It fits a LOGOSCREEN 600
# with its default name. For another instrument, replace the entity IDs.
views:
  - title: Recorder
    path: recorder
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - type: custom:paperless-recorder-status
          - type: heading
            heading: Current values
            icon: mdi:gauge
          - type: custom:paperless-recorder-channel
            entity: sensor.logoscreen_600_analog_input_1
            name: Input 1
          - type: custom:paperless-recorder-channel
            entity: sensor.logoscreen_600_analog_input_2
            name: Input 2
          - type: custom:paperless-recorder-channel
            entity: sensor.logoscreen_600_analog_input_3
            name: Input 3
          - type: custom:paperless-recorder-channel
            entity: sensor.logoscreen_600_analog_input_4
            name: Input 4
          - type: custom:paperless-recorder-channel
            entity: sensor.logoscreen_600_flow
            name: Flow
          - type: custom:paperless-recorder-channel
            entity: sensor.logoscreen_600_counter_1
            name: Counter 1
          - type: heading
            heading: Batch
            icon: mdi:text-box-outline
          - type: entities
            entities:
              - { entity: sensor.logoscreen_600_texts_batch_line_1, name: Line 1 }
              - { entity: sensor.logoscreen_600_texts_batch_line_2, name: Line 2 }
              - { entity: sensor.logoscreen_600_texts_batch_line_3, name: Line 3 }
          - type: heading
            heading: Limits
            icon: mdi:arrow-collapse-vertical
          - type: entities
            entities:
              - type: custom:paperless-recorder-limit
                entity: number.logoscreen_600_limits_limit_value_1
                name: Limit 1
              - type: custom:paperless-recorder-limit
                entity: number.logoscreen_600_limits_limit_value_2
                name: Limit 2
      - type: grid
        column_span: 2
        cards:
          - type: heading
            heading: Trends
            icon: mdi:chart-line
          - type: custom:paperless-recorder-trend
            hours_to_show: 4
            entities:
              - sensor.logoscreen_600_analog_input_1
              - sensor.logoscreen_600_analog_input_2
              - sensor.logoscreen_600_analog_input_3
              - sensor.logoscreen_600_flow
            signals:
              - switch.logoscreen_600_external_inputs_external_digital_input_1
