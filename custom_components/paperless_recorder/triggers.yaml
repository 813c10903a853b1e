alarm_raised:
  fields:
    device_id: &instruments
      selector:
        device:
          multiple: true
          filter:
            - integration: paperless_recorder
          entity:
            - domain: event
    warnings: &warnings
      default: true
      selector:
        boolean:
alarm_cleared:
  fields:
    device_id: *instruments
    warnings: *warnings
alarm_unanswered:
  fields:
    device_id: *instruments
    for:
      required: true
      default: "00:15:00"
      selector:
        duration:
    warnings: *warnings
    losses:
      default: false
      selector:
        boolean:
instrument_lost:
  fields:
    device_id: *instruments
    for: &loss
      required: true
      default: "00:02:00"
      selector:
        duration:
instrument_back:
  fields:
    device_id: *instruments
    for: *loss
