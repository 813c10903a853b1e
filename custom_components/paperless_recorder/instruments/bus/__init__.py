"""Send Modbus requests on a shared line: queueing, retries and reply matching."""
