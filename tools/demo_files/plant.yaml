views:
  - title: Plant
    path: plant
    type: sections
    max_columns: 3
    sections:
      - type: grid
        cards:
          - { type: heading, heading: "Kiln: mTRON T, Modbus TCP" }
          - { type: tile, entity: sensor.kiln_panel_actual_value_1, name: Preheating }
          - { type: tile, entity: sensor.kiln_panel_actual_value_4, name: Firing }
          - { type: tile, entity: sensor.kiln_panel_controller_burner_output, name: Burner (frame) }
          - { type: tile, entity: binary_sensor.kiln_panel_collective_alarm, name: Alarm }
      - type: grid
        cards:
          - { type: heading, heading: "Water: AQUA 500, serial, locked" }
          - { type: tile, entity: sensor.logoscreen_aqua_500_channel_1, name: pH }
          - { type: tile, entity: sensor.logoscreen_aqua_500_channel_2, name: Redox }
          - { type: tile, entity: sensor.logoscreen_aqua_500_channel_3, name: Chlorine }
          - { type: tile, entity: switch.logoscreen_aqua_500_modbus_flag, name: Modbus flag }
      - type: grid
        cards:
          - { type: heading, heading: "Cold store: DataVU 5, same line, Jbus" }
          - { type: tile, entity: sensor.datavu_5_channel_1, name: Freezer }
          - { type: tile, entity: sensor.datavu_5_channel_2, name: Chiller }
          - { type: tile, entity: sensor.datavu_5_counter_1, name: Counter }
          - { type: tile, entity: binary_sensor.datavu_5_combination_alarm, name: Alarm }
      - type: grid
        cards:
          - { type: heading, heading: "Clean room: FISCHER, RTU over TCP" }
          - { type: tile, entity: sensor.clean_room_channel_1_airlock, name: Airlock }
          - { type: tile, entity: sensor.clean_room_channel_1_color, name: Color }
          - { type: tile, entity: sensor.clean_room_channel_2_room, name: Room }
          - { type: tile, entity: sensor.clean_room_channel_3_humidity, name: Humidity }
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
