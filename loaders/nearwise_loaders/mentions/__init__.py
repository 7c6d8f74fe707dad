"""The `mentions` setting, which links each record to the records whose titles its text holds."""
