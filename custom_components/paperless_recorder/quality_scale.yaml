# The project's own assessment. Home Assistant does not grade custom integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: done
    comment: Process values every 5 s by default, settings and texts every 5 minutes.
  brands:
    status: done
    comment: The icon ships in the brand folder.
  common-modules: done
  config-flow: done
  config-flow-test-coverage: done
  dependency-transparency:
    status: done
    comment: >-
      The Modbus libraries come with the modbus integration. The one other library is
      fpdf2, which draws the PDF of a report and is installed in the background.
  docs-actions: done
  docs-conditions:
    status: exempt
    comment: The integration provides no conditions.
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers: done
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data:
    status: done
    comment: >-
      hass.data holds only what outlives a reload: the links that entries share, the
      record, the alarms, the list of reports, and each entry's memory of its counters
      and last check.
  test-before-configure: done
  test-before-setup: done
  unique-config-entry:
    status: done
    comment: By serial number and, for instruments without one, by line and address.

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable: done
  integration-owner:
    status: todo
    comment: >-
      The repository has no public address yet, and so no account to name. Whoever
      publishes it fills in codeowners.
  log-when-unavailable: done
  parallel-updates:
    status: done
    comment: Every platform sets 0, because the line queues all requests itself.
  reauthentication-flow: done
  test-coverage: done

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: done
    comment: By DHCP, for the two models that have an Ethernet port.
  discovery-update-info: done
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: exempt
    comment: An entry is one instrument, and Modbus announces no others.
  entity-category: done
  entity-device-class:
    status: done
    comment: >-
      Where an instrument does not tell its unit, the user chooses the class. Numbers
      have none, since a differential must not be converted like a temperature.
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: done
    comment: >-
      A frame's device goes with its subentry. The page of a channel that a replacement
      lacks can be deleted.

  # Platinum
  async-dependency: done
  inject-websession:
    status: exempt
    comment: The integration makes no HTTP requests.
  strict-typing: done
