blueprint:
  name: Start a batch on a recorder
  description: >-
    Writes the batch texts and, once they have been read back, switches on the signal
    that the instrument is configured to start a batch with.
  domain: script
  homeassistant:
    min_version: 2026.10.4
  input:
    instrument:
      name: Instrument
      description: A LOGOSCREEN 600 or an mTRON.
      selector:
        device:
          filter:
            integration: paperless_recorder
    signal:
      name: Start signal
      description: The external digital input that controls the batch.
      selector:
        entity:
          filter:
            integration: paperless_recorder
            domain: switch

fields:
  texts:
    name: Texts
    description: The batch texts, from number 1 on.
    required: true
    selector:
      text:
        multiple: true

sequence:
  - alias: Leave a running batch its texts
    if:
      - condition: state
        entity_id: !input signal
        state: "on"
    then:
      - stop: A batch is running. Switch the start signal off first.
        error: true
  - action: paperless_recorder.set_batch
    data:
      device_id: !input instrument
      texts: "{{ texts }}"
  - action: switch.turn_on
    target:
      entity_id: !input signal
