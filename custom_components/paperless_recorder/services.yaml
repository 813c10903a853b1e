set_modbus_flag:
  fields:
    device_id: &instrument
      required: true
      selector:
        device:
          integration: paperless_recorder
    state:
      required: true
      default: true
      selector:
        boolean:

log_event:
  fields:
    device_id: *instrument
    text:
      required: true
      example: Filter changed
      selector:
        text:
    group:
      default: 1
      selector:
        number:
          min: 1
          max: 9
          mode: box

sync_clock:
  fields:
    device_id: *instrument

get_batch:
  fields:
    device_id: *instrument
    batch: &batch
      default: 1
      selector:
        number:
          min: 1
          max: 9
          mode: box

set_batch:
  fields:
    device_id: *instrument
    texts:
      example: '["Pilsner", "Brew 2419"]'
      selector:
        object:
    recipe:
      selector:
        text:
          multiline: true
    batch: *batch

backup_parameters:
  fields:
    device_id: *instrument

restore_parameters:
  fields:
    device_id: *instrument
    backup:
      required: true
      selector:
        object:
    dry_run:
      default: false
      selector:
        boolean:

read_registers:
  fields:
    device_id: *instrument
    address:
      required: true
      example: "0x1006"
      selector:
        text:
    count:
      default: 1
      selector:
        number:
          min: 1
          max: 125
          mode: box

create_report:
  fields:
    device_id: *instrument
    start:
      selector:
        datetime:
    end:
      selector:
        datetime:
    during:
      selector:
        entity:
          domain: [binary_sensor, switch, input_boolean, schedule]
    at:
      selector:
        datetime:
    channels:
      selector:
        entity:
          multiple: true
          domain: [sensor, number, input_number, counter]
    title:
      example: Brew 2418
      selector:
        text:
    low: &limit
      selector:
        number:
          mode: box
          step: any
    high: *limit
    interval:
      selector:
        duration:
    comment:
      selector:
        text:
          multiline: true
    email:
      selector:
        entity:
          multiple: true
          filter:
            integration: smtp
            domain: notify
    language:
      selector:
        language:
          languages: [en, de]
    only_new:
      default: false
      selector:
        boolean:

set_range:
  fields:
    device_id: *instrument
    channel:
      required: true
      selector:
        entity:
          integration: paperless_recorder
          domain: sensor
    low: &range_limit
      selector:
        number:
          mode: box
          step: any
    high: *range_limit
    warn_low: *range_limit
    warn_high: *range_limit
    delay:
      selector:
        duration:
    active_while:
      selector:
        entity:

acknowledge_alarm:
  fields:
    device_id: *instrument
    point:
      example: analog_input_1_out_of_range
      selector:
        text:
    note:
      example: Door was ajar. Closed it, and checked the goods.
      selector:
        text:
          multiline: true

get_alarms:
  fields:
    device_id: *instrument
    start:
      selector:
        datetime:
    end:
      selector:
        datetime:
suspend_alarms:
  fields:
    device_id: *instrument
    channels: &suspended_channels
      selector:
        entity:
          multiple: true
          filter:
            - integration: paperless_recorder
              domain: sensor
    duration:
      required: true
      selector:
        duration:
          enable_day: true
    reason:
      selector:
        text:
          multiline: true
resume_alarms:
  fields:
    device_id: *instrument
    channels: *suspended_channels

send_notification:
  fields:
    notification:
      example: "{{ trigger.notification }}"
      selector:
        object:
    phones:
      selector:
        device:
          multiple: true
          filter:
            - integration: mobile_app
    recipients:
      selector:
        entity:
          multiple: true
          filter:
            - domain: notify
    repeat_on_phones:
      default: true
      selector:
        boolean:

get_trend:
  fields:
    device_id: *instrument
    channels:
      selector:
        entity:
          multiple: true
          filter:
            - domain: [sensor, number, input_number, counter]
    start:
      required: true
      selector:
        datetime:
    end:
      selector:
        datetime:
    buckets:
      default: 100
      selector:
        number:
          min: 1
          max: 5000
          mode: box
