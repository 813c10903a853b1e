# Paste this into a new dashboard's raw configuration editor. It fits a LOGOSCREEN 600
# with its default name. For another instrument, replace the entity IDs.
views:
  - title: Recorder
    path: recorder
    type: sections
    max_columns: 3
    sections:
      - type: grid
        column_span: 2
        cards:
          - type: heading
            heading: Trends
            icon: mdi:chart-line
          - type: history-graph
            hours_to_show: 4
            grid_options: { columns: full }
            entities:
              - { entity: sensor.logoscreen_600_analog_input_1, name: Input 1 }
              - { entity: sensor.logoscreen_600_analog_input_2, name: Input 2 }
              - { entity: sensor.logoscreen_600_analog_input_3, name: Input 3 }
              - { entity: sensor.logoscreen_600_flow, name: Flow }
              - { entity: binary_sensor.logoscreen_600_collective_alarm, name: Alarm }
      - type: grid
        cards:
          - type: heading
            heading: Current values
            icon: mdi:gauge
          - { type: tile, entity: sensor.logoscreen_600_analog_input_1, name: Input 1 }
          - { type: tile, entity: sensor.logoscreen_600_analog_input_2, name: Input 2 }
          - { type: tile, entity: sensor.logoscreen_600_analog_input_3, name: Input 3 }
          - { type: tile, entity: sensor.logoscreen_600_analog_input_4, name: Input 4 }
          - { type: tile, entity: sensor.logoscreen_600_flow, name: Flow }
          - { type: tile, entity: sensor.logoscreen_600_counter_1, name: Counter 1 }
          - type: heading
            heading: Active alarms
            icon: mdi:alarm-light
          # Only an alarm that is known to be off is hidden.
          - type: entity-filter
            show_empty: false
            conditions:
              - { condition: state, state_not: "off" }
            card: { type: entities, state_color: true }
            entities:
              - { entity: binary_sensor.logoscreen_600_fault, name: Fault }
              - { entity: binary_sensor.logoscreen_600_memory_alarm, name: Memory }
              - { entity: binary_sensor.logoscreen_600_alarms_analog_input_1_alarm_1, name: Input 1 alarm 1 }
              - { entity: binary_sensor.logoscreen_600_alarms_analog_input_1_alarm_2, name: Input 1 alarm 2 }
              - { entity: binary_sensor.logoscreen_600_limits_limit_monitor_1_alarm, name: Limit 1 }
              - { entity: binary_sensor.logoscreen_600_limits_limit_monitor_2_alarm, name: Limit 2 }
              - { entity: binary_sensor.logoscreen_600_limits_limit_monitor_3_alarm, name: Limit 3 }
              - { entity: binary_sensor.logoscreen_600_limits_limit_monitor_4_alarm, name: Limit 4 }
          - type: tile
            entity: binary_sensor.logoscreen_600_collective_alarm
            name: Collective alarm
            grid_options: { columns: full }
          - type: heading
            heading: Batch
            icon: mdi:text-box-outline
          - type: entities
            entities:
              - { entity: sensor.logoscreen_600_texts_batch_line_1, name: Line 1 }
              - { entity: sensor.logoscreen_600_texts_batch_line_2, name: Line 2 }
              - { entity: sensor.logoscreen_600_texts_batch_line_3, name: Line 3 }
              - { entity: number.logoscreen_600_limits_limit_value_1, name: Limit 1, type: simple-entity }
