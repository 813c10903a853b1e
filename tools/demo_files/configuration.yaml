input_number:
  cellar_temperature:
    name: Cellar temperature
    min: 0
    max: 20
    step: 0.5
    initial: 8
    unit_of_measurement: °C

input_boolean:
  cellar_door:
    name: Cellar door

# The demo fills these from the blueprints, once it knows the device IDs.
automation: !include automations.yaml
script: !include scripts.yaml
